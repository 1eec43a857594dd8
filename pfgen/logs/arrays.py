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
from pfgen.logs.records import Record, Records, shown
from pfgen.logs.schema import LogSchema
from pfgen.logs.text.numbers import NumberReader

_BLOCK_BYTES = 1 << 16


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
    return [_series(str(name), values) for name, values in pairs]


def _series(name: str, values: Any) -> Series:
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
                block = np.ma.filled(block.astype(float if block.dtype.kind in "biuf" else object), np.nan)
            yield np.asarray(block)

    return Series(name, array.shape, blocks)


def array_table(columns: list[Series], schema: LogSchema, wanted: Wanted, log_name: str) -> Records:
    layout = wanted.layout([series.name for series in columns], log_name)
    used = {name: columns[position] for name, position in layout.positions.items()}
    frames = {frame.name for frame in schema.frames}
    first = next(iter(used.values()))
    for name, series in used.items():
        if not series.shape or (name not in frames and series.shape[1:] not in ((), (1,))):
            raise PfgenError(f"{log_name}: {series.name!r} has shape {series.shape}. Give it one value a step.")
        if series.shape[0] != first.shape[0]:
            raise PfgenError(
                f"{log_name}: {series.name!r} has {series.shape[0]:,} rows, but {first.name!r} has "
                f"{first.shape[0]:,}. Give every column one value a step, with NaN where it is absent."
            )
    steps = first.shape[0]
    others = (columns[position] for position in layout.others)
    label = next((other for other in others if other.readable and other.shape in ((steps,), (steps, 1))), None)
    step = 0

    def records() -> Iterator[Record]:
        nonlocal step
        readers = [_frames(series) if name in frames else _numbers(series, log_name) for name, series in used.items()]
        labels = _labels(label) if label else repeat(None, steps)
        for text, *values in zip(labels, *readers, strict=True):
            step += 1
            yield step, dict(zip(used, values, strict=True)), text

    return Records(tuple(used), label.name.strip() if label else None, records(), lambda: step / max(steps, 1))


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
                raise PfgenError(f"{place}: {shown(_text(item))} {error}") from None
