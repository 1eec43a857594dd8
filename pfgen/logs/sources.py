"""Tells what kind of log a source is, and opens it as a table."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import stat
import sys
import tempfile
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from pfgen.errors import PfgenError
from pfgen.logs.arrays import array_table, series_in_memory
from pfgen.logs.columns import Wanted
from pfgen.logs.numpy_files import npy_series, npz_series
from pfgen.logs.pictures import IMAGE_SUFFIXES, VIDEO_SUFFIXES, Pictures, folder_contents
from pfgen.logs.records import Notes, Records
from pfgen.logs.schema import LogSchema
from pfgen.logs.text.lines import Lines
from pfgen.logs.text.rows import text_table

STANDARD_INPUT = "-"

_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP, _NPY = b"PK\x03\x04", b"\x93NUMPY"


def source_name(source: object) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == STANDARD_INPUT else os.fspath(source)
    return "the log"


class _Rewound(io.RawIOBase):
    """A stream whose first bytes have been looked at, even if it is a pipe. Closing this leaves the stream open."""

    def __init__(self, stream: Any) -> None:
        self._read = getattr(stream, "read1", stream.read)
        self.start = self._unread = stream.read(len(_NPY))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._read(len(buffer))
        self._unread = self._unread[len(data) :]
        buffer[: len(data)] = data
        return len(data)


class Opener:
    """Opens a source. `stack` closes whatever that takes, and `paths` lists the files that it reads."""

    def __init__(self, schema: LogSchema, wanted: Wanted, name: str, notes: Notes, stack: ExitStack) -> None:
        self._schema, self._wanted, self._name, self._notes, self._stack = schema, wanted, name, notes, stack
        self.paths: list[Path] = []

    def open(self, source: Any) -> Records:
        if isinstance(source, str) and source == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise PfgenError("Nothing is piped to standard input. Pipe a log in, or give its path.")
            source = getattr(sys.stdin, "buffer", sys.stdin)
        if isinstance(source, str | os.PathLike):
            return self._path(Path(source))
        if isinstance(source, io.TextIOBase):
            return self._stream(io.BytesIO(source.read().encode(errors="replace")))
        if isinstance(source, io.IOBase):
            return self._stream(source)
        return array_table(series_in_memory(source, self._bare_name()), self._schema, self._wanted, self._name)

    def _bare_name(self) -> str | None:
        """The column that an array without a name must be."""
        names = self._wanted.required
        return self._wanted.sought[names[0]] if len(names) == 1 else None

    def _path(self, path: Path) -> Records:
        if stat.S_ISDIR(path.stat().st_mode) or path.suffix.lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES:
            return self._pictures(path)
        self.paths.append(path)
        return self._stream(self._stack.enter_context(path.open("rb")), path)

    def _stream(self, file: Any, path: Path | None = None) -> Records:
        size = _size_of(file)
        raw = _Rewound(file)
        for magic, decompress in _DECOMPRESSORS.items():
            if raw.start.startswith(magic):
                raw, path = _Rewound(self._stack.enter_context(decompress(io.BufferedReader(raw)))), None
        if raw.start.startswith((_ZIP, _NPY)):
            return self._numpy_file(path if path and size else self._copy_to_disk(raw), raw.start)
        if self._schema.frames:
            raise PfgenError(
                f"The model takes frames, which {self._name} cannot hold. "
                "Give a .npz or .npy file, a folder of images or a video."
            )
        lines = Lines(io.BufferedReader(raw), self._name)
        return text_table(
            lines, self._wanted, self._notes, lambda: file.tell() / size * lines.share_taken if size else None
        )

    def _copy_to_disk(self, stream: io.RawIOBase) -> Path:
        """Arrays are read side by side, which a pipe does not allow."""
        path = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="pfgen-")), "log")
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path

    def _numpy_file(self, path: Path, start: bytes) -> Records:
        if start.startswith(_ZIP):
            columns = npz_series(self._stack.enter_context(zipfile.ZipFile(path)), self._name)
        else:
            columns = npy_series(lambda: path.open("rb"), self._bare_name() or "", self._name)
            if not columns[0].name:
                needed = ", ".join(self._wanted.required or self._wanted.sought)
                raise PfgenError(f"{self._name} holds one unnamed array. Save a .npz file with these arrays: {needed}.")
        return array_table(columns, self._schema, self._wanted, self._name)

    def _pictures(self, path: Path) -> Records:
        if len(self._schema.frames) != 1:
            kind = "a folder" if path.is_dir() else "an image or a video"
            raise PfgenError(f"{path} is {kind}, which suits a model with one frame a step. Give a CSV or .npz file.")
        [frame] = self._schema.frames
        pictures, table_path = folder_contents(path) if path.is_dir() else ([path], None)
        self.paths += pictures
        wanted = self._wanted.without(frame.name)
        others = None
        if table_path:
            self.paths.append(table_path)
            numbers = replace(self._schema, frames=())
            others = Opener(numbers, wanted, str(table_path), self._notes, self._stack).open(table_path)
        elif wanted.required:
            raise PfgenError(
                f"{path} has only frames, but the model also needs {', '.join(wanted.required)}. "
                "Put the frames in a folder with a CSV file of those columns, one row a frame."
            )
        return Pictures(pictures, frame).table(others, self._name)


def _size_of(file: Any) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None
