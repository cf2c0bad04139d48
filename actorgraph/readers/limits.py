"""Bounds far above real use, which keep a damaged or hostile file from filling the memory."""

from __future__ import annotations

from actorgraph.errors import InputError

MAX_LINE_BYTES = 16 * 2**20
MAX_COLUMNS = 10_000
MAX_EXPANSION = 250
FREE_EXPANSION_BYTES = 128 * 2**20  # a small file may be as repetitive as it likes
MAX_PROBLEMS = 1_000
BATCH_ROWS = 262_144


class Expansion:
    """The bytes of one write, in all its files or frames: as they came, and as they are held."""

    def __init__(self, free: int | None = None) -> None:
        self.packed = self.unpacked = 0
        self._free = free

    def add(self, label: str, unpacked: int) -> None:
        self.expect(label, unpacked)
        self.unpacked += unpacked

    @property
    def room(self) -> int:
        """How much more may be unpacked."""
        free = FREE_EXPANSION_BYTES if self._free is None else self._free
        return max(free, self.packed * MAX_EXPANSION) - self.unpacked

    def expect(self, label: str, more: int) -> None:
        """Raise before so much more is unpacked, if that would pass the limit."""
        if more > self.room:
            raise _too_large(label)


def check_expansion(label: str, packed: int, unpacked: int) -> None:
    if unpacked > max(FREE_EXPANSION_BYTES, packed * MAX_EXPANSION):
        raise _too_large(label)


def _too_large(label: str) -> InputError:
    return InputError(
        f"{label}: it expands to more than {MAX_EXPANSION} times its size, which is the limit. "
        "If the file is sound, unpack or read it yourself, and load the result."
    )


def check_line(label: str, line: int, size: int) -> None:
    if size > MAX_LINE_BYTES:
        raise InputError(
            f"{label}, line {line}: this row is longer than the limit of "
            f"{MAX_LINE_BYTES // 2**20} MiB. Check that the file has one row to a line."
        )


def check_width(label: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{label}: it has more than {MAX_COLUMNS:,} columns, which is the limit. "
            "Check that it has one row for each edge or vertex."
        )
