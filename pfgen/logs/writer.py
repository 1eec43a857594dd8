"""Writes logs and estimates."""

import gzip
import io
import math
import shutil
import sys
import tempfile
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any, Self

import numpy as np

from pfgen.errors import PfgenError, PfgenWarning
from pfgen.formats.estimate import Estimate, Flags
from pfgen.logs.numpy_files import write_npz
from pfgen.logs.recordings.export import EXPORT_SUFFIXES, Codes, check_export, export
from pfgen.logs.schema import Row
from pfgen.support.escaping import csv_cell
from pfgen.support.files import PathLike, check_output, explain_os_errors, is_device, whole_file


def _file_path(path: PathLike | None) -> Path | None:
    """None stands for standard output."""
    return None if path is None or path == "-" else Path(path)


@contextmanager
def _text_file(path: Path) -> Iterator[IO[str]]:
    # Appending leaves alone what a shell has already sent to a device such as /dev/stdout.
    with path.open("ab") as file:
        binary = gzip.GzipFile("", "wb", 6, file, mtime=0) if path.suffix.lower() == ".gz" else file
        with io.TextIOWrapper(binary, "utf-8", "replace", newline="") as text:
            yield text


@contextmanager
def _scratch_table(path: Path) -> Iterator[Path]:
    """Where the CSV for `path` goes: to `path` itself, or beside it if that is to have another format."""
    if path.suffix.lower() not in EXPORT_SUFFIXES:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix=".pfgen-", dir=path.parent) as folder:
        yield Path(folder, "table.csv")


@contextmanager
def _exported(table: Path, path: Path, codes: Codes) -> Iterator[None]:
    yield
    if table != path:
        export(table, path, codes)


def _flag_bits(cell: str) -> int:
    return sum(Flags[name.upper()] for name in cell.split("|") if name)


_ESTIMATE_CODES = {"flags": _flag_bits}


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, np.ndarray) and value.ndim:
        raise PfgenError("CSV cannot hold frames. Write the log to a file whose name ends in .npz.")
    return "" if value is None else csv_cell(str(value))


def write_log(
    path: PathLike | None,
    rows: Iterable[Mapping[str, Any]],
    names: Sequence[str] | None = None,
    inputs: Iterable[object] = (),
) -> None:
    """Write rows as CSV, or as .csv.gz, .npz, .parquet or .mat by the path's suffix. None is standard output.

    The columns are `names`, or else the first row's keys. A value that is left out, None or NaN is absent.
    """
    if names is None:
        rows = iter(rows)
        first = next(rows, None)
        names = list(first or ())
        rows = _with_no_other_keys(chain([first] if first is not None else [], rows), frozenset(names))
    target = _file_path(path)
    if target is None:
        with explain_os_errors("write to standard output"):
            _write_csv(sys.stdout, names, rows)
        return
    if target.suffix.lower() == ".npy":
        raise PfgenError(f"A .npy file cannot hold named columns. Write {target.with_suffix('.npz')} instead.")
    check_export(target)
    with whole_file(target, inputs) as temporary:
        if target.suffix.lower() == ".npz":
            write_npz(temporary, names, rows)
            return
        with _scratch_table(temporary) as table, _exported(table, temporary, {}), _text_file(table) as stream:
            _write_csv(stream, names, rows)


def _with_no_other_keys(rows: Iterable[Mapping[str, Any]], names: frozenset[str]) -> Iterator[Mapping[str, Any]]:
    for step, row in enumerate(rows, 1):
        if not names.issuperset(row):
            raise PfgenError(f"Row {step} has {min(set(row) - names)!r}, which row 1 lacks. Give it there, as NaN.")
        yield row


def _write_csv(stream: IO[str], names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    header = ",".join(map(csv_cell, names)) + "\n"
    for row in rows:
        line = ",".join([_cell(row.get(name)) for name in names])
        # A row of empty cells would look like a blank one.
        stream.write(f"{header}{line}\n" if line.strip(",") else f"{header}NaN{line}\n")
        header = ""
    stream.write(header)


class EstimateWriter:
    """Writes estimates as CSV, or as .parquet, .mat or .npz, or to standard output if `path` is None.

    Use it in a `with` block. The file appears when the block ends. If an error or Ctrl-C ends it, the rows so far go to
    NAME.partial.csv, or likewise for the other formats.
    """

    def __init__(
        self,
        path: PathLike | None,
        columns: Sequence[str],
        label_name: str | None = None,
        inputs: Iterable[object] = (),
        whole: Collection[str] = (),
    ) -> None:
        """`whole` are the columns that hold whole numbers."""
        self._path, self._columns, self._inputs = _file_path(path), tuple(columns), tuple(inputs)
        self._whole = whole
        self._labelled = label_name is not None
        names = ["step", *columns, "flags"]
        if label_name is not None:
            while label_name.casefold() in map(str.casefold, names):
                label_name = f"log_{label_name}"
            names.insert(1, label_name)
        self._header = ",".join(map(csv_cell, names)) + "\n"
        self._stack = ExitStack()
        self._stream: IO[str] = sys.stdout
        self._action = f"write {self._path or 'to standard output'}"
        self._rows = 0

    def __enter__(self) -> Self:
        if self._path:
            check_export(self._path)
            with ExitStack() as stack:
                temporary = stack.enter_context(whole_file(self._path, self._inputs))
                table = stack.enter_context(_scratch_table(temporary))
                if not is_device(self._path):
                    stack.enter_context(self._kept_if_stopped(table, self._path))
                stack.enter_context(_exported(table, temporary, _ESTIMATE_CODES))
                self._stream = stack.enter_context(_text_file(table))
                self._stack = stack.pop_all()
        return self

    def write(self, row: Row, estimate: Estimate) -> None:
        cells = [str(row.step), csv_cell(row.label or "")] if self._labelled else [str(row.step)]
        cells += [_cell(round(estimate[name]) if name in self._whole else estimate[name]) for name in self._columns]
        cells.append("|".join(str(flag.name).lower() for flag in estimate.flags) if estimate.flags else "")
        self._put(",".join(cells) + "\n")
        self._rows += 1

    def __exit__(self, *error: Any) -> None:
        if error[0]:
            self._stack.__exit__(*error)
            return
        with self._stack, explain_os_errors(self._action):
            self._put("")
            self._stream.flush()

    def _put(self, text: str) -> None:
        try:
            self._stream.write(self._header + text)
        except OSError:
            with explain_os_errors(self._action):
                raise
        self._header = ""

    @contextmanager
    def _kept_if_stopped(self, temporary: Path, path: Path) -> Iterator[None]:
        compressed = ".gz" if path.suffix.lower() == ".gz" else ""
        partial = path.with_name(f"{Path(path.stem).stem if compressed else path.stem}.partial.csv{compressed}")
        exported = partial.with_suffix(path.suffix) if path.suffix.lower() in EXPORT_SUFFIXES else None
        for output in filter(None, (partial, exported)):
            check_output(output, self._inputs)
        try:
            yield
        except BaseException:
            with suppress(OSError):
                if not compressed:
                    _drop_cut_row(temporary)
                if self._rows and temporary.stat().st_size:
                    kept = _keep(temporary, partial, exported)
                    warnings.warn(f"Stopped early. The estimates so far are in {kept}.", PfgenWarning, stacklevel=1)
            raise


def _keep(table: Path, partial: Path, exported: Path | None) -> Path:
    """On a full disk the rows stay as CSV, which needs no more room."""
    if exported:
        with suppress(PfgenError):
            with whole_file(exported) as temporary:
                export(table, temporary, _ESTIMATE_CODES)
            return exported
    return Path(shutil.move(table, partial))


def _drop_cut_row(path: Path) -> None:
    """A full disk may have cut the last row in the middle of a number."""
    with path.open("r+b") as file:
        start = file.seek(max(path.stat().st_size - io.DEFAULT_BUFFER_SIZE, 0))
        file.truncate(start + file.read().rfind(b"\n") + 1)
