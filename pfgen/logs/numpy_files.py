"""Streams .npy and .npz files, which NumPy itself loads an array at a time."""

import math
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.limits import MAX_FRAME_PIXELS, check_limit
from pfgen.logs.arrays import Series, steps_per_block
from pfgen.logs.columns import check_column_count

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_NUMBERS_PER_BLOCK = 4096


def npz_series(archive: zipfile.ZipFile, log_name: str) -> list[Series]:
    members = [member for member in archive.namelist() if member.endswith(".npy")]
    if not members:
        raise PfgenError(f"{log_name} is a zip archive, or a spreadsheet other than .xlsx. Save or extract it as CSV.")
    check_column_count(len(members), log_name)
    columns = []
    for member in members:
        columns += npy_series(partial(archive.open, member), member.removesuffix(".npy"), log_name)
    return columns


def npy_series(opener: Opener, name: str, log_name: str) -> list[Series]:
    """The array, or each field of a structured one. Every call of `opener` gives a new stream."""
    with opener() as stream:
        try:
            read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            shape, by_columns, dtype = read_header(stream)
        except ValueError as error:
            raise PfgenError(f"{log_name} is not a valid NumPy file: {error}. Save it again.") from None
        start = stream.tell()

    def blocks() -> Iterator[NDArray[Any]]:
        if dtype.hasobject:
            raise PfgenError(
                f"{log_name}: {name!r} holds pickled objects, which can run code. Save numbers or strings."
            )
        item_size = math.prod(shape[1:])
        check_limit(f"values in a step of {log_name}", item_size, 3 * MAX_FRAME_PIXELS, "Scale the frames down.")
        # An array stored by columns has no step in one piece, so it is read whole.
        size = max(shape[0], 1) if by_columns else steps_per_block(shape, dtype)
        with opener() as stream:
            stream.read(start)
            for first in range(0, shape[0], size):
                steps = min(size, shape[0] - first)
                data = stream.read(steps * item_size * dtype.itemsize)
                if len(data) < steps * item_size * dtype.itemsize:
                    raise PfgenError(f"{log_name} is cut short in {name!r}. Save it again.")
                yield np.frombuffer(data, dtype).reshape((steps, *shape[1:]), order="F" if by_columns else "C")

    def field_series(field: str) -> Series:
        return Series(field, shape + dtype[field].shape, lambda: (block[field] for block in blocks()))

    if dtype.names:
        return [field_series(field) for field in dtype.names]
    return [Series(name, shape, blocks, readable=not dtype.hasobject)]


def write_npz(path: Path, names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with ExitStack() as stack:
        spools = {name: _Spool(name, stack.enter_context(tempfile.TemporaryFile(dir=path.parent))) for name in names}
        for row in rows:
            for name, spool in spools.items():
                spool.add(row.get(name))
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, spool in spools.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    spool.write_array(member)


class _Spool:
    """Holds a column on disk until its length, shape and type are known."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self._name, self._file = name, file
        self._numbers: list[Any] = []
        self._types: set[np.dtype[Any]] = set()
        self._frame_shape: tuple[int, ...] = ()
        self._steps = self._blocks = 0

    def add(self, value: Any) -> None:
        if isinstance(value, np.ndarray) and value.ndim:
            if self._frame_shape not in ((), value.shape):
                raise PfgenError(f"The frames of {self._name!r} differ: {self._frame_shape} and {value.shape}.")
            self._frame_shape = value.shape
            self._save_numbers()
            self._save(value[np.newaxis])
            return
        self._numbers.append(math.nan if value is None else value)
        if len(self._numbers) == _NUMBERS_PER_BLOCK:
            self._save_numbers()

    def write_array(self, member: IO[bytes]) -> None:
        self._save_numbers()
        dtype = np.result_type(*self._types or [float])
        shape = (self._steps, *self._frame_shape)
        npy.write_array_header_1_0(member, {"descr": dtype.str, "fortran_order": False, "shape": shape})
        self._file.seek(0)
        for _ in range(self._blocks):
            block = np.load(self._file).astype(dtype)
            if block.ndim == 1 and self._frame_shape:
                for absent in block:
                    member.write(np.full(self._frame_shape, absent).tobytes())
            else:
                member.write(block.tobytes())

    def _save_numbers(self) -> None:
        if self._numbers:
            block = np.array(self._numbers)
            self._save(block.astype(str) if block.dtype.hasobject else block)
            self._numbers = []

    def _save(self, block: NDArray[Any]) -> None:
        np.save(self._file, block, allow_pickle=False)
        self._types.add(block.dtype)
        self._steps += len(block)
        self._blocks += 1
