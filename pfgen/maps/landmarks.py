"""Landmarks at known places, each with a whole number for a name."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.graph.cell_table import MOST_CELL_BITS
from pfgen.language.functions import clip, floor, where
from pfgen.language.tables import Table
from pfgen.language.value import Condition, Real, Value, node_of
from pfgen.logs import Column, LogSchema, open_log
from pfgen.support.files import PathLike

_COLUMNS = ("id", "x", "y")
_MOST_DIRECT_IDS = 1024
"""Ids that span more than this are searched for, and do not index a table themselves."""


class LandmarkMap:
    """Each landmark's (x, y) by its id: `map = pf.FileParameter(pf.LandmarkMap.read, default)`.

    `id_min`, `id_max`, `x_min`, `x_max`, `y_min` and `y_max` bound them, and a model's ranges may use those.
    """

    def __init__(self, places: Mapping[int, tuple[float, float]]) -> None:
        if not places:
            raise PfgenError("A map needs at least one landmark.")
        self.places = dict(sorted(places.items()))
        self.id_min, self.id_max = min(places), max(places)
        if self.id_max - self.id_min >= 2**MOST_CELL_BITS:
            raise PfgenError(
                f"The map's ids run from {self.id_min:,} to {self.id_max:,}. "
                f"Renumber them to span under {2**MOST_CELL_BITS:,}."
            )
        xs, ys = zip(*places.values(), strict=True)
        self.x_min, self.x_max, self.y_min, self.y_max = min(xs), max(xs), min(ys), max(ys)

    @classmethod
    def read(cls, path: PathLike) -> LandmarkMap:
        """The map in a CSV file with the columns id, x and y."""
        schema = LogSchema((), tuple(Column(name, -math.inf, math.inf, default=math.nan) for name in _COLUMNS), ())
        places: dict[int, tuple[float, float]] = {}
        with warnings.catch_warnings(), open_log(Path(path), schema) as rows:
            warnings.filterwarnings("ignore", ".* blank lines? as absent")  # In a log they would be steps.
            for row in rows:
                if not row.values:
                    continue
                place = f"{path}, line {row.line}"
                for name in _COLUMNS:
                    if not math.isfinite(row.values.get(name, math.nan)):
                        raise PfgenError(f"{place}: the landmark has no {name}. A map has the columns id, x and y.")
                number, x, y = (row.values[name] for name in _COLUMNS)
                if number % 1:
                    raise PfgenError(f"{place}: the id is {number:.12g}. Use whole numbers.")
                if places.setdefault(int(number), (x, y)) != (x, y):
                    raise PfgenError(f"{place}: the id {number:.0f} already has another place. Give each its own id.")
        if not places:
            raise PfgenError(f"{path} has no landmarks. Give a row for each, under the header id,x,y.")
        return cls(places)

    def find(self, id: Value) -> tuple[Condition, Real, Real]:
        """Whether a landmark has this id, and if so its x and y."""
        offsets, places = np.array(list(self.places)) - self.id_min, np.array(list(self.places.values()))
        offset = id - self.id_min
        index: Real
        if offsets[-1] < _MOST_DIRECT_IDS:
            index, rows = offset, np.searchsorted(offsets, np.arange(offsets[-1] + 1))
            offsets, places = offsets[rows], places[rows]
        else:
            index = _search(offsets, offset)
        is_known = abs(_sign(offset - _exactly(offsets)[index])) < 0.5
        return is_known, Table(places[:, 0])[index], Table(places[:, 1])[index]


def _exactly(whole_numbers: NDArray[np.int64]) -> Table:
    """The compiler may round an ordinary table."""
    bits = max(int(whole_numbers.max()).bit_length(), 1)
    return Table(whole_numbers, bits=bits, levels=(0, 2**bits - 1))


def _sign(whole_number: Real) -> Value:
    """A comparison is only as fine as its operands' spread suggests, but `floor` resolves every unit."""
    return Value(node_of(clip(floor(whole_number + 0.5), -1, 1)))


def _search(ids: NDArray[np.int64], wanted: Real) -> Real:
    """The index of the last of the sorted `ids` that is at most `wanted`: a binary search, with a table a level."""
    levels = (len(ids) - 1).bit_length()
    padded = np.pad(ids, (0, 2**levels - len(ids)), mode="edge")
    index: Real = 0
    for stride in (2**level for level in reversed(range(levels))):
        middle = _exactly(padded[stride :: 2 * stride])[index]
        index = 2 * index + where(_sign(wanted - middle) > -0.5, 1, 0)
    return index
