"""A text file as blocks of UTF-8 with plain line ends, whatever it was saved as."""

from __future__ import annotations

import codecs

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.errors import InputError

from .decompression import Decompressed

BLOCK_BYTES = 2**20

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western text has its accents among plain letters. Bytes like these belong to another script, to
# Central European text, or to UTF-8 with a stray byte.
_NOT_WESTERN = (
    r"[\x81\x8d\x8f\x90\x9d]|[\xa1-\xff]{4}|(?:^|[^A-Za-z\x80-\xff])[\xc0-\xff]{3}[^A-Za-z]"
    r"|[\x81-\x83\x86-\x89][\x40-\xff][\x80-\xff]|[\x80-\x9f][\x80-\xff]{3}"
    r"|[A-Za-z][\xa3\xa5\xaf\xb1\xb3\xb9\xbc\xbe\xbf][a-z\xe0-\xff]|[\xc2\xc3\xc5][\x80-\xbf]|\xe2\x80"
)


def count_lines(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


class DecodedText:
    """Without a mark or an `encoding`, the first bytes outside ASCII decide: UTF-8, else 1252."""

    def __init__(self, file: Decompressed, encoding: str | None) -> None:
        self.file = file
        self.label = file.label
        self.encoding = encoding
        self._decoder: codecs.IncrementalDecoder | None = None
        self._ahead: list[bytes] = []
        self._line = 1
        self._after_return = False
        self._next = file.read(max(BLOCK_BYTES, 512))
        marked = next((name for mark, name in _MARKS.items() if self._next.startswith(mark)), None)
        if name := marked or encoding or _unmarked_utf16(self._next[:512]):
            self._choose(name)
        self._at_start = True

    def peek(self) -> bytes:
        """The first 64 KiB or more, which `read` will still give."""
        while sum(map(len, self._ahead)) < 2**16 and (block := self._decode()):
            self._ahead.append(block)
        return b"".join(self._ahead)

    def read(self) -> bytes:
        """The next block, which may end anywhere but within a character. Empty at the end."""
        return self._ahead.pop(0) if self._ahead else self._decode()

    def unread(self, blocks: list[bytes]) -> None:
        """Have `read` give these blocks next."""
        self._ahead[:0] = blocks

    def _choose(self, encoding: str) -> None:
        self.encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding)()

    def _decode(self) -> bytes:
        data = b""
        while self._next and not data:
            raw, self._next = self._next, self.file.read(BLOCK_BYTES)
            data = self._as_utf8(raw)
            if self._at_start:
                data, self._at_start = data.removeprefix(codecs.BOM_UTF8), False
            if self._after_return:
                data = data.removeprefix(b"\n")
            self._after_return = data.endswith(b"\r")
            if b"\r" in data:
                data = _with_plain_line_ends(data)
        if b"\0" in data:
            raise self._not_text(data)
        self._line += count_lines(data)
        return data

    def _not_text(self, data: bytes) -> InputError:
        """Text in UTF-16 never has three zero bytes in a row."""
        line = self._line + count_lines(data[: data.index(b"\0")])
        way_out = "" if b"\0\0\0" in data else '; for UTF-16, pass encoding="utf-16-le"'
        return InputError(
            f"{self.label}, line {line}: it has a NUL byte, so it is not text or is damaged. "
            f"Expected CSV, JSON, Parquet or xlsx{way_out}."
        )

    def _as_utf8(self, raw: bytes) -> bytes:
        if self._decoder is None:
            if raw.isascii():
                return raw
            self._choose(_guess(raw + self._next[:4096], final=len(self._next) <= 4096))
        assert self._decoder is not None
        try:
            return self._decoder.decode(raw, final=not self._next).encode()
        except UnicodeError as error:
            if self.encoding == "utf-8" and b"\0" in raw:
                raise self._not_text(raw) from None
            raise self._undecodable(error) from None

    def _undecodable(self, error: UnicodeError) -> InputError:
        line, shown = self._line, "it"
        if isinstance(error, UnicodeDecodeError):
            before = error.object[: error.start]
            line += count_lines(before)
            shown = repr(
                error.object[max(before.rfind(b"\n") + 1, error.start - 20) : error.end + 8]
            )
        return InputError(
            f"{self.label}, line {line}: the encoding is not {self.encoding}: cannot read "
            f"{shown.removeprefix('b')}. "
            'Pass the one that it was saved in, such as encoding="cp1252" (Western), '
            '"cp1250", "cp1251", "gbk", "cp932" or "cp949".'
        )


def _with_plain_line_ends(data: bytes) -> bytes:
    codes = np.frombuffer(data, np.uint8)  # bytes.replace would hold the GIL
    kept = np.append((codes[:-1] != ord("\r")) | (codes[1:] != ord("\n")), True)
    codes = codes[kept]
    codes[codes == ord("\r")] = ord("\n")
    return codes.tobytes()


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(raw: bytes, *, final: bool) -> str:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw, final)
    except UnicodeDecodeError:
        if not pc.match_substring_regex(pa.array([raw]), _NOT_WESTERN)[0].as_py():
            return "cp1252"
    return "utf-8"
