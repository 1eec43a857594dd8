"""Tells what kind of log a source is, and opens it as a table or as topics."""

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
from pathlib import Path
from typing import Any

from pfgen.errors import PfgenError
from pfgen.logs.arrays import Series, array_table, series_in_memory
from pfgen.logs.columns import Wanted
from pfgen.logs.numpy_files import npy_series, npz_series
from pfgen.logs.pictures import IMAGE_SUFFIXES, VIDEO_SUFFIXES, Pictures, folder_contents
from pfgen.logs.recordings.bag import BAG_METADATA, BAG_SIGNATURES, Bag, bag_files, is_bag_folder
from pfgen.logs.recordings.bag_columns import bag_topics
from pfgen.logs.recordings.mat import is_mat, mat_series
from pfgen.logs.recordings.parquet import is_parquet, parquet_series
from pfgen.logs.recordings.ulog import ULOG_SIGNATURE, ulog_topics
from pfgen.logs.recordings.workbook import is_workbook, workbook_table
from pfgen.logs.records import Notes, Records, Topics
from pfgen.logs.schema import TIME, LogSchema
from pfgen.logs.text.lines import Lines
from pfgen.logs.text.rows import text_table

STANDARD_INPUT = "-"

_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP, _NPY = b"PK\x03\x04", b"\x93NUMPY"
_SIGNATURE_BYTES = 16


def source_name(source: object) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == STANDARD_INPUT else os.fspath(source)
    return "the log"


def source_files(source: object) -> list[object]:
    """The files that a log or a list of logs may read, for a command that checks its outputs before it opens them."""
    logs = source if isinstance(source, list | tuple) else [source]
    paths = [Path(log) for log in logs if isinstance(log, str | os.PathLike)]
    return [*paths, *(file for path in paths if is_bag_folder(path) for file in bag_files(path))]


class _Rewound(io.RawIOBase):
    """A stream whose first bytes have been looked at, even if it is a pipe. Closing this leaves the stream open."""

    def __init__(self, stream: Any) -> None:
        self._read = getattr(stream, "read1", stream.read)
        self.start = self._unread = stream.read(_SIGNATURE_BYTES)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._read(len(buffer))
        self._unread = self._unread[len(data) :]
        buffer[: len(data)] = data
        return len(data)


class Opener:
    """Opens a source. `stack` closes whatever that takes, and `paths` lists the files that it reads."""

    def __init__(self, schema: LogSchema, wanted: Wanted, notes: Notes, stack: ExitStack) -> None:
        self._schema, self._wanted, self._name, self._notes, self._stack = schema, wanted, notes.log_name, notes, stack
        self.paths: list[Path] = []

    def open(self, source: Any) -> Records | Topics:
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
        return self._arrays(series_in_memory(source, self._bare_name()))

    def _bare_name(self) -> str | None:
        """The column that an array without a name must be."""
        names = self._wanted.required
        return self._wanted.sought.get(names[0]) if len(names) == 1 and names[0] != TIME else None

    def _arrays(self, columns: list[Series]) -> Records:
        return array_table(columns, self._schema, self._wanted, self._notes)

    def _path(self, path: Path) -> Records | Topics:
        # Frames may lie beside the bag that they were taken from.
        if is_bag_folder(path) and not (self._schema.frames and _has_pictures(path)):
            self.paths += bag_files(path)
            return self._bag(path)
        if stat.S_ISDIR(path.stat().st_mode) or path.suffix.lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES:
            return self._pictures(path)
        if path.name == BAG_METADATA and is_bag_folder(path.parent):
            return self._path(path.parent)
        self.paths.append(path)
        return self._stream(self._stack.enter_context(path.open("rb")), path)

    def _stream(self, file: Any, path: Path | None = None) -> Records | Topics:
        size = _size_of(file)
        packed = _Rewound(file)
        raw = self._unpacked(packed)
        if binary := self._binary(raw, path if size and raw is packed else None):
            return binary
        self._check_no_frames()
        lines = Lines(io.BufferedReader(raw), self._name)
        return text_table(
            lines, self._wanted, self._notes, lambda: file.tell() / size * lines.share_taken if size else None
        )

    def _unpacked(self, raw: _Rewound) -> _Rewound:
        for magic, decompress in _DECOMPRESSORS.items():
            if raw.start.startswith(magic):
                raw = _Rewound(self._stack.enter_context(decompress(io.BufferedReader(raw))))
        return raw

    def _binary(self, raw: _Rewound, path: Path | None) -> Records | Topics | None:
        """None if the stream starts as no binary format does. `path` has the same bytes, if a file does."""
        if raw.start.startswith(_ZIP):
            return self._zip_file(path or self._copy_to_disk(raw))
        if raw.start.startswith(_NPY):
            return self._npy_file(path or self._copy_to_disk(raw))
        if is_parquet(raw.start):
            return self._arrays(parquet_series(path or self._copy_to_disk(raw), self._name, self._stack))
        if is_mat(raw.start, self._name):
            return self._arrays(mat_series(path or self._copy_to_disk(raw), self._notes))
        if raw.start.startswith(ULOG_SIGNATURE):
            self._check_no_frames()
            return ulog_topics(path or self._copy_to_disk(raw), self._schema, self._wanted, self._notes)
        for signature, suffix in BAG_SIGNATURES.items():
            if raw.start.startswith(signature):
                return self._bag(path if path and path.suffix == suffix else self._copy_to_disk(raw, suffix))
        return None

    def _check_no_frames(self) -> None:
        if self._schema.frames and not self._wanted.shared:
            raise PfgenError(
                f"The model takes frames, which {self._name} cannot hold. "
                "Give a .npz or .npy file, a folder of images or a video."
            )

    def _copy_to_disk(self, stream: io.RawIOBase, suffix: str = "") -> Path:
        """Binary formats are not read from start to end, which a pipe demands."""
        path = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="pfgen-")), f"log{suffix}")
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path

    def _bag(self, path: Path) -> Topics:
        self._check_no_frames()
        return bag_topics(Bag(path, self._name), self._wanted, self._notes, self._stack)

    def _zip_file(self, path: Path) -> Records:
        archive = self._stack.enter_context(zipfile.ZipFile(path))
        if is_workbook(archive):
            self._check_no_frames()
            return workbook_table(path, archive, self._wanted, self._notes, self._stack)
        return self._arrays(npz_series(archive, self._name))

    def _npy_file(self, path: Path) -> Records:
        columns = npy_series(lambda: path.open("rb"), self._bare_name() or "", self._name)
        if not columns[0].name:
            needed = ", ".join(self._wanted.required or self._wanted.sought)
            raise PfgenError(f"{self._name} holds one unnamed array. Save a .npz file with these arrays: {needed}.")
        return self._arrays(columns)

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
            table = self._unpacked(_Rewound(self._stack.enter_context(table_path.open("rb"))))
            lines = Lines(io.BufferedReader(table), str(table_path))
            others = text_table(lines, wanted, self._notes, lambda: None)
        elif wanted.required:
            raise PfgenError(
                f"{path} has only frames, but the model also needs {', '.join(wanted.required)}. "
                "Put the frames in a folder with a CSV file of those columns, one row a frame."
            )
        return Pictures(pictures, frame).table(others, self._name)


def _has_pictures(folder: Path) -> bool:
    return any(path.suffix.lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES for path in folder.iterdir())


def _size_of(file: Any) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None
