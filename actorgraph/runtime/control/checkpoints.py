"""A job's checkpoints, and the rows of its finished windows, in a folder of its own.

None of it is synced. Every file carries a checksum, so one that a power cut has torn is passed
over, at the cost of some work done again and never of a wrong result.
"""

from __future__ import annotations

import pickle
import shutil
import tempfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import pyarrow as pa

from actorgraph.errors import ProgramError
from actorgraph.temporal.storage import disk

from .progress import Progress

_MARK = b"actorgraph checkpoint 5\n"  # a later release passes over what it cannot read


def save(path: Path, value: Any) -> int:
    """Write it whole or not at all, and give its checksum."""
    try:
        with disk.replacing(path, durable=False) as file:
            file.write(_MARK)
            cloudpickle.dump(value, file, protocol=5)
            crc = file.stored.crc
            file.write(crc.to_bytes(4, "big"))
    except (pickle.PicklingError, TypeError) as error:
        raise ProgramError(
            f"cannot take a checkpoint: {error}. Keep only picklable values in state."
        ) from error
    return crc


def _verified(path: Path, crc: int | None = None) -> memoryview | None:
    try:
        data = memoryview(path.read_bytes())
    except OSError:
        return None
    found = zlib.crc32(data[:-4])
    whole = data[: len(_MARK)] == _MARK and data[-4:] == found.to_bytes(4, "big")
    return data[len(_MARK) : -4] if whole and crc in (None, found) else None


def load(path: Path) -> Any:
    """None if it is missing, torn, or names what can no longer be imported."""
    data = _verified(path)
    try:
        return None if data is None else pickle.loads(data)
    except (ImportError, AttributeError):
        return None


class Checkpoint(NamedTuple):
    number: int
    progress: Progress
    calls: list[Any]  # the answers that a frontier program has had


class Checkpoints:
    """A checkpoint is a file from each partition, then the supervisor's, which lists the others.

    The calls block. A frontier program's answers are saved once each, in files of their own.
    """

    def __init__(self, folder: Path | None) -> None:
        """With None, the first checkpoint makes a temporary folder."""
        self._folder = folder
        self.taken = 0  # by this process
        self._number = -1
        self._calls: list[Any] = []
        self._logged = 0
        self._logs: list[tuple[str, int]] = []

    @property
    def folder(self) -> Path:
        if self._folder is None:
            with disk.explained(Path(tempfile.gettempdir())):
                self._folder = Path(tempfile.mkdtemp(prefix="actorgraph-"))
        return self._folder

    @property
    def has_folder(self) -> bool:
        return self._folder is not None

    def _numbers(self) -> list[int]:
        return sorted(int(path.name.split("-")[1]) for path in self.folder.glob("checkpoint-*"))

    def part(self, number: int, partition: int) -> Path:
        return self.folder / f"checkpoint-{number}" / str(partition)

    def begin(self) -> int:
        number = max(self._numbers(), default=-1) + 1
        with disk.explained(self.folder):
            self.part(number, 0).parent.mkdir(parents=True)
        return number

    def commit(
        self, number: int, progress: Progress, layout: list[Any], parts: list[int], calls: list[Any]
    ) -> None:
        """Keeps the one before too, in case this one is torn."""
        if calls is not self._calls:  # another program's
            self._calls, self._logged, self._logs = calls, 0, []
        if len(calls) > self._logged:
            name = f"calls-{number}"
            self._logs.append((name, save(self.folder / name, calls[self._logged :])))
            self._logged = len(calls)
        save(self.part(number, 0).with_name("supervisor"), (progress, layout, parts, self._logs))
        for old in set(self._numbers()) - {number, self._number}:
            shutil.rmtree(self.part(old, 0).parent, ignore_errors=True)
        self._number = number
        self.taken += 1

    def latest(self, window: int, layout: list[Any]) -> Checkpoint | None:
        """`layout` stands for the slots of each worker, which must be the same again."""
        for number in reversed(self._numbers()):
            saved = load(self.part(number, 0).with_name("supervisor"))
            if saved is None or (saved[0].window, saved[1]) != (window, layout):
                continue
            progress, _, parts, logs = saved
            files = [(self.part(number, k), crc) for k, crc in enumerate(parts)]
            files += [(self.folder / name, crc) for name, crc in logs]
            if all(_verified(path, crc) is not None for path, crc in files):
                calls = [call for name, _ in logs for call in load(self.folder / name)]
                self._number, self._calls, self._logged, self._logs = (
                    number,
                    calls,
                    len(calls),
                    logs,
                )
                return Checkpoint(number, progress, calls)
        return None

    def keep_windows(self, first: int, windows: Sequence[tuple[Any, ...]]) -> None:
        """Each begins with its tables, whose pickles would hold all that they are cut from."""
        written = [(list(map(_as_stream, tables)), *rest) for tables, *rest in windows]
        save(self.folder / f"window-{first}", written)

    def finished_windows(self, first: int) -> list[tuple[Any, ...]]:
        return [
            ([pa.ipc.open_stream(stream).read_all() for stream in streams], *rest)
            for streams, *rest in load(self.folder / f"window-{first}") or ()
        ]


def _as_stream(table: pa.Table) -> pa.Buffer:
    stream = pa.BufferOutputStream()
    with pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write_table(table)
    return stream.getvalue()
