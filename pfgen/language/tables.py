"""Constant tables from NumPy arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.cell_table import MOST_CELL_BITS, CellTable
from pfgen.graph.node import claim_name
from pfgen.graph.payloads import Cell, Entries
from pfgen.language.functions import clip, floor, where
from pfgen.language.value import Real, Value, known, node_of
from pfgen.limits import MAX_TABLE_CELLS, MAX_TABLE_ENTRIES, check_limit


def _nearest(index: Real, size: int) -> Real:
    return floor(clip(index, 0, size - 1) + 0.5)


class Table:
    """A constant array of one or two dimensions. `table[i]` is an entry, and `table(x)` interpolates linearly.

    `spans` give the coordinates of the first and last entry along each axis; without them, coordinates are indexes.
    Beyond its edge a table has the value `outside`, or else keeps its edge's value.

        height = pf.Table(heights, (0, 4000), (0, 4000))(self.x, self.y)

    `bits` rounds the entries to 2^`bits` evenly spaced levels, which span `levels`, or else the entries. `loadable`
    names such a table, for a core's register port to rewrite.

        field = pf.Table(fits, (0, 40), (0, 30), bits=3, levels=(-4, 0), loadable="field").nearest(x, y)
    """

    def __init__(
        self,
        values: Any,
        *spans: tuple[Real, Real],
        outside: Real | None = None,
        bits: Real | None = None,
        levels: tuple[Real, Real] | None = None,
        loadable: str | None = None,
    ) -> None:
        if bits is None:
            check_limit("entries in the table", np.size(values), MAX_TABLE_ENTRIES, "Use a coarser grid.")
        else:
            check_limit("cells in the table", np.size(values), MAX_TABLE_CELLS, "Use a coarser grid.")
        self._values = np.array(values, dtype=float)
        if self._values.ndim not in (1, 2) or not self._values.size:
            raise PfgenError(f"A table has one or two dimensions, but this array's shape is {self._values.shape}.")
        if not np.isfinite(self._values).all():
            raise PfgenError("This table holds NaN or infinity. Fill those entries with numbers.")
        self._spans = spans or tuple((0, size - 1) for size in self._values.shape)
        self._has_spans = bool(spans)
        self._check_count(self._spans, "spans")
        self._outside = None if outside is None else _fixed("outside", outside)
        if bits is None and (levels is not None or loadable is not None):
            raise PfgenError("A table with `levels` or `loadable` needs its width too. Add `bits`, such as bits=8.")
        self._cells = None if bits is None else _cell_table(self._values, bits, levels, self._outside, loadable)

    def _check_count(self, items: Sequence[object], what: str) -> None:
        if len(items) != self._values.ndim:
            raise PfgenError(f"This table has {self._values.ndim} dimensions, but got {len(items)} {what}.")

    def __call__(self, *coordinates: Real) -> Value:
        self._check_count(coordinates, "coordinates")
        if self._cells:
            raise PfgenError("A table with `bits` does not interpolate. Use table.nearest(...), or leave `bits` out.")
        if min(self._values.shape) < 2:
            raise PfgenError("A table needs two entries along each axis to interpolate between.")
        positions = self._positions(coordinates)
        value = Value(algebra.apply("interpolate", *map(node_of, positions), data=Entries(self._values)))
        return Value(node_of(self._within_edges(positions, value)))

    def nearest(self, *coordinates: Real) -> Real:
        """The entry nearest to these coordinates. The table's edge lies half a cell beyond its outermost entries."""
        self._check_count(coordinates, "coordinates")
        if self._has_spans and min(self._values.shape) < 2:
            raise PfgenError("A table with spans needs two entries along each axis, which give the size of a cell.")
        return self[tuple(self._positions(coordinates)) if self._has_spans else coordinates]

    def __getitem__(self, index: Real | tuple[Real, ...]) -> Real:
        indexes = index if isinstance(index, tuple) else (index,)
        self._check_count(indexes, "indexes")
        if cells := self._cells:
            claim_name(cells)
            code = algebra.apply("cell", *(node_of(each + 0.5) for each in indexes), data=Cell(cells))
            return cells.low + cells.step * Value(code)
        return self._within_edges(indexes, self._entry(indexes))

    def _entry(self, indexes: Sequence[Real]) -> Real:
        if np.ptp(self._values) == 0:
            return float(self._values.flat[0])
        position = indexes[0]
        if len(indexes) == 2:
            rows, columns = self._values.shape
            position = _nearest(indexes[0], rows) * columns + _nearest(indexes[1], columns)
        return Value(algebra.apply("entry", node_of(position), data=Entries(self._values.ravel())))

    def _positions(self, coordinates: Sequence[Real]) -> list[Real]:
        """Coordinates as indexes, which need not be whole."""
        positions: list[Real] = []
        for coordinate, (first, last), size in zip(coordinates, self._spans, self._values.shape, strict=True):
            if known(last - first) == 0:
                raise PfgenError("A span of this table has no length. Give its first and last entry's coordinates.")
            distance = Value(node_of(coordinate)) - first
            positions.append(distance * (size - 1) / (last - first))
        return positions

    def _within_edges(self, indexes: Sequence[Real], value: Real) -> Real:
        if self._outside is not None:
            for index, size in zip(indexes, self._values.shape, strict=True):
                position = Value(node_of(index))
                value = where((position >= -0.5) & (position < size - 0.5), value, self._outside)
        return value


def _fixed(what: str, value: Real) -> float:
    number = known(value)
    if number is None:
        raise PfgenError(f"A table's `{what}` must be fixed for the design. Use numbers, or parameters not tunable.")
    return number


def _cell_table(
    values: Any, bits: Real, levels: tuple[Real, Real] | None, outside: float | None, name: str | None
) -> CellTable:
    width = _fixed("bits", bits)
    if width not in range(1, MOST_CELL_BITS + 1):
        raise PfgenError(f"A table's `bits` must be a whole number from 1 to {MOST_CELL_BITS}, not {width:g}.")
    if name is not None and not (isinstance(name, str) and name.isidentifier()):
        raise PfgenError(f'`loadable` is the table\'s name, such as loadable="field", and cannot be {name!r}.')
    ends = [float(values.min()), float(values.max()), *([] if outside is None else [outside])]
    if levels is not None:
        low, high = _stated_levels(levels)
    elif name is None:
        low, high = min(ends), max(ends)
    else:
        raise PfgenError("A loadable table's levels must suit all that you will load. Give levels=(lowest, highest).")
    step = (high - low) / (2**width - 1) or 1.0

    def code(value: Any) -> Any:
        return np.floor((value - low) / step + 0.5)

    for end in ends:
        if not 0 <= code(end) < 2**width:
            raise PfgenError(f"This table holds {end:g}, beyond its levels of {low:g} to {high:g}. Widen `levels`.")
    beyond = None if outside is None else int(code(outside))
    return CellTable(code(values).astype(np.int32), int(width), low, step, beyond, name)


def _stated_levels(levels: Any) -> tuple[float, float]:
    low, high = (_fixed("levels", end) for end in levels) if np.shape(levels) == (2,) else (math.nan, math.nan)
    if not low < high:
        raise PfgenError("A table's `levels` are two numbers: the lowest level, and then the highest.")
    return low, high
