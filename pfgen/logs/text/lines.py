"""Turns a stream of bytes into lines, whatever its encoding and line ends."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterator

from pfgen.errors import PfgenError
from pfgen.limits import MAX_LINE_LENGTH, MAX_TITLE_LINES

_SAMPLE = 128
"""Bytes that settle the encoding."""
_KEPT = 1024
"""Bytes that tell the format."""
_BLOCK = 1 << 16
# CR CR LF is one line end: it is what a CSV writer makes of a file opened as text on Windows.
_LINE_END = re.compile(r"\r\r\n|\r\n|\n|\r")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pfgen-windows", _as_windows_text)


def _decoder(sample: bytes, name: str) -> codecs.IncrementalDecoder:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if sample.startswith(mark):
            return codecs.getincrementaldecoder(encoding)("replace")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 50:
        return codecs.getincrementaldecoder("utf-16-be" if even > odd else "utf-16-le")("replace")
    if b"\0" in sample.rstrip(b"\0") or sample.startswith(b"%PDF"):
        raise PfgenError(f"{name} is not a text file. Save the log as CSV, Parquet or a NumPy .npz file.")
    return codecs.getincrementaldecoder("utf-8-sig")("pfgen-windows")


class Lines:
    """The lines of a stream, without their ends, or lines that are ready. `number` is that of the last one taken."""

    def __init__(self, source: io.BufferedIOBase | Iterator[str], name: str) -> None:
        self.name = name
        self.number = 0
        self.start = b""
        """The first bytes of the stream, once they have been read."""
        self._waiting: deque[str] = deque()
        self._batches = self._read(source) if isinstance(source, io.BufferedIOBase) else ([line] for line in source)

    def take(self) -> str | None:
        if not self._waiting and self.peek(0) is None:
            return None
        self.number += 1
        return self._waiting.popleft()

    def peek(self, index: int) -> str | None:
        while index >= len(self._waiting):
            batch = next(self._batches, None)
            if batch is None:
                return None
            self._waiting.extend(batch)
        return self._waiting[index]

    def ahead(self, start: int = 0) -> Iterator[tuple[int, str]]:
        """The coming lines with their indices, as far as it is cheap to look."""
        characters = 0
        for index in range(start, MAX_TITLE_LINES + 2):
            if characters > MAX_LINE_LENGTH or (line := self.peek(index)) is None:
                return
            characters += len(line)
            yield index, line

    @property
    def share_taken(self) -> float:
        """Of the lines read from the stream so far."""
        return self.number / max(self.number + len(self._waiting), 1)

    def _read(self, stream: io.BufferedIOBase) -> Iterator[list[str]]:
        block = self.start = stream.read(_SAMPLE)
        decoder = _decoder(block, self.name)
        rest = ""
        while block:
            text = rest + decoder.decode(block)
            # A CR at the end of a block may be the start of a longer line end.
            end = len(text) - min(len(text) - len(text.rstrip("\r")), 2)
            *lines, rest = _LINE_END.split(text[:end])
            self._check_length(lines[0] if lines else rest)
            rest += text[end:]
            yield lines
            block = stream.read1(_BLOCK)
            self.start += block[: _KEPT - len(self.start)]
        *lines, rest = _LINE_END.split((rest + decoder.decode(b"", final=True)).rstrip("\x1a"))
        yield [*lines, rest] if rest else lines

    def _check_length(self, line: str) -> None:
        if len(line) > MAX_LINE_LENGTH:
            raise PfgenError(
                f"{self.name}, line {self.number + len(self._waiting) + 1}: the line is longer than the limit of "
                f"{MAX_LINE_LENGTH:,} characters. A log has one short row a step."
            )
