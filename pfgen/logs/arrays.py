"""Reads logs that are held as arrays: dicts, pandas frames, lists of rows, and the columns of NumPy files."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.logs.columns import Wanted
from pfgen.logs.lists import ListColumn, one_of_a_list
from pfgen.logs.numbers import NumberReader
from pfgen.logs.records import Notes, Record, Records, shown
from pfgen.logs.schema import LogSchema

_BLOCK_BYTES = 1 << 16
_LARGEST_EXACT_FLOAT = 1 << 53


@dataclass(frozen=True)
class Series:
    """A named array with one item a step, which is read a block of steps at a time."""

    name: str
    shape: tuple[int, ...]
    blocks: Callable[[], Iterator[NDArray[Any]]]
    readable: bool = True


def steps_per_block(shape: tuple[int, ...], dtype: np.dtype[Any]) -> int:
    return max(_BLOCK_BYTES // max(math.prod(shape[1:]) * dtype.itemsize, 1), 1)


def series_in_memory(source: Any, bare_name: str | None) -> list[Series]:
    """The columns of a Python object. `bare_name` names an array that has no names of its own."""
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        levels = [(name, source.index.get_level_values(name)) for name in source.index.names if name is not None]
        pairs = [pair for pair in levels if pair[0] not in source.columns] + list(source.items())
    elif isinstance(source, Mapping):
        pairs = list(source.items())
    elif isinstance(source, np.ndarray) and source.dtype.names:
        pairs = [(name, source[name]) for name in source.dtype.names]
    elif isinstance(source, Sequence) and source and all(isinstance(row, Mapping) for row in source):
        names = dict.fromkeys(name for row in source for name in row)
        pairs = [(name, [row.get(name) for row in source]) for name in names]
    elif bare_name and (isinstance(source, list | tuple) or hasattr(source, "__array__")):
        pairs = [(bare_name, source)]
    else:
        raise PfgenError(
            f"Cannot find named columns in a log of type {type(source).__name__}. "
            "Give a path, a dict of arrays, a list of dicts or a pandas frame."
        )
    return [series_of(str(name), values) for name, values in pairs]


def series_of(name: str, values: Any) -> Series:
    if isinstance(values, list | tuple):
        # Item by item, so that None may stand among frames, and numbers among text.
        array = np.fromiter(values, object, len(values))
    else:
        array = values if isinstance(values, np.ndarray) else np.asarray(values)

    def blocks() -> Iterator[NDArray[Any]]:
        size = steps_per_block(array.shape, array.dtype)
        for start in range(0, len(array), size):
            block = array[start : start + size]
            if isinstance(block, np.ma.MaskedArray):
                block = np.ma.filled(block.astype(float if _fits_a_float(block.data) else object), np.nan)
            yield np.asarray(block)

    return Series(name, array.shape, blocks)


def _fits_a_float(block: NDArray[Any]) -> bool:
    if block.dtype.kind in "iu":
        return bool(np.abs(block).max(initial=0) <= _LARGEST_EXACT_FLOAT)
    return block.dtype.kind in "bf"


def array_table(columns: list[Series], schema: LogSchema, wanted: Wanted, notes: Notes) -> Records:
    log_name, header = notes.log_name, [series.name for series in columns]
    layout = wanted.layout(header, log_name, notes)
    used = {name: columns[position] for name, position in layout.positions.items()}
    frames = {frame.name for frame in schema.frames}
    single = [series for name, series in used.items() if name not in frames]
    single += [columns[layout.others[0]]] if wanted.time else []
    steps = _steps([*used.values(), *(columns[column.position] for column in layout.lists), *single], single, log_name)
    others = (columns[position] for position in layout.others)
    label = next((other for other in others if other.readable and other.shape in ((steps,), (steps, 1))), None)
    step = 0

    def records() -> Iterator[Record]:
        nonlocal step
        readers = [_frames(series) if name in frames else _numbers(series, log_name) for name, series in used.items()]
        labels = _labels(label) if label else repeat(None, steps)
        lists = [_lists(columns[column.position], column, notes) for column in layout.lists]
        for text, *cells in zip(labels, *readers, *lists, strict=True):
            step += 1
            values = dict(zip(used, cells, strict=False))
            for elements in cells[len(used) :]:
                values |= elements
            yield step, values, text

    label_name = label.name.strip() if label else None
    return Records(layout.names, label_name, records(), lambda: step / max(steps, 1), header=header)


def _steps(used: list[Series], single: list[Series], log_name: str) -> int:
    """The length that the `used` columns share. Those in `single` must have one value a step."""
    for series in used:
        if not series.shape or (series.shape[1:] not in ((), (1,)) and series in single):
            raise PfgenError(f"{log_name}: {series.name!r} has shape {series.shape}. Give it one value a step.")
        if series.shape[0] != used[0].shape[0]:
            raise PfgenError(
                f"{log_name}: {series.name!r} has {series.shape[0]:,} rows, but {used[0].name!r} has "
                f"{used[0].shape[0]:,}. Give every column one value a step, with NaN where it is absent."
            )
    return used[0].shape[0] if used else 0


def _lists(series: Series, column: ListColumn, notes: Notes) -> Iterator[dict[str, float]]:
    for row, cell in enumerate(_frames(series), 1):
        try:
            yield column.read(cell, notes, f"row {row}")
        except ValueError as error:
            place = f"{notes.log_name}, row {row}, column {series.name!r}"
            raise PfgenError(f"{place}: {shown(_text(cell))} {error}") from None


def _frames(series: Series) -> Iterator[Any]:
    for block in series.blocks():
        yield from block


def _labels(series: Series) -> Iterator[str]:
    for block in series.blocks():
        yield from map(_text, block.ravel())


def _text(item: Any) -> str:
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)


def _numbers(series: Series, log_name: str) -> Iterator[float]:
    reader = NumberReader(lambda: [map(_text, block.flat)])
    row = 0
    for block in series.blocks():
        if block.dtype.kind in "biuf":
            row += len(block)
            yield from block.astype(float).ravel().tolist()
            continue
        for item in block.flat:
            row += 1
            try:
                is_real = isinstance(item, float | np.floating | bool | np.bool_)
                yield float(item) if is_real else reader.read(_text(item))
            except ValueError as error:
                place = f"{log_name}, row {row}, column {series.name!r}"
                cause = one_of_a_list(series.name) if isinstance(item, list | tuple | np.ndarray) else error
                raise PfgenError(f"{place}: {shown(_text(item))} {cause}") from None
