"""Constant tables from NumPy arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.payloads import Entries
from pfgen.language.functions import clip, floor
from pfgen.language.value import Real, Value, node_of
from pfgen.limits import MAX_TABLE_ENTRIES, check_limit


def _nearest(index: Real, size: int) -> Real:
    return floor(clip(index, 0, size - 1) + 0.5)


class Table:
    """A constant array of one or two dimensions. `table[i]` is an entry, and `table(x)` interpolates linearly.

    `spans` give the coordinates of the first and last entry along each axis; without them, coordinates are indexes.
    Beyond its edge a table keeps its edge's value.

        height = pf.Table(heights, (0, 4000), (0, 4000))(self.x, self.y)
    """

    def __init__(self, values: Any, *spans: tuple[Real, Real]) -> None:
        check_limit("entries in the table", np.size(values), MAX_TABLE_ENTRIES, "Use a coarser grid.")
        self._values = np.array(values, dtype=float)
        if self._values.ndim not in (1, 2) or not self._values.size:
            raise PfgenError(f"A table has one or two dimensions, but this array's shape is {self._values.shape}.")
        if not np.isfinite(self._values).all():
            raise PfgenError("This table holds NaN or infinity. Fill those entries with numbers.")
        self._spans = spans or tuple((0, size - 1) for size in self._values.shape)
        self._check_count(self._spans, "spans")

    def _check_count(self, items: Sequence[object], what: str) -> None:
        if len(items) != self._values.ndim:
            raise PfgenError(f"This table has {self._values.ndim} dimensions, but got {len(items)} {what}.")

    def __call__(self, *coordinates: Real) -> Value:
        self._check_count(coordinates, "coordinates")
        if min(self._values.shape) < 2:
            raise PfgenError("A table needs two entries along each axis to interpolate between.")
        positions = []
        for coordinate, (first, last), size in zip(coordinates, self._spans, self._values.shape, strict=True):
            distance = Value(node_of(coordinate)) - first
            positions.append(node_of(distance * (size - 1) / (last - first)))
        return Value(algebra.apply("interpolate", *positions, data=Entries(self._values)))

    def __getitem__(self, index: "Real | tuple[Real, ...]") -> Real:
        indexes = index if isinstance(index, tuple) else (index,)
        self._check_count(indexes, "indexes")
        if np.ptp(self._values) == 0:
            return float(self._values.flat[0])
        position = indexes[0]
        if len(indexes) == 2:
            rows, columns = self._values.shape
            position = _nearest(indexes[0], rows) * columns + _nearest(indexes[1], columns)
        return Value(algebra.apply("entry", node_of(position), data=Entries(self._values.ravel())))
