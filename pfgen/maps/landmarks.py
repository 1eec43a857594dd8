"""Landmarks at known places, each with a whole number for a name."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pfgen.errors import PfgenError
from pfgen.language.functions import where
from pfgen.language.tables import Table
from pfgen.language.value import Condition, Real, Value
from pfgen.logs import Column, LogSchema, open_log
from pfgen.support.files import PathLike

MAX_ID = 2**31 - 1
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
                if number % 1 or abs(number) > MAX_ID:
                    raise PfgenError(f"{place}: the id is {number:.12g}. Use whole numbers, up to {MAX_ID:,}.")
                if places.setdefault(int(number), (x, y)) != (x, y):
                    raise PfgenError(f"{place}: the id {number:.0f} already has another place. Give each its own id.")
        if not places:
            raise PfgenError(f"{path} has no landmarks. Give a row for each, under the header id,x,y.")
        return cls(places)

    def find(self, id: Value) -> tuple[Condition, Real, Real]:
        """Whether a landmark has this id, and if so its x and y."""
        ids, places = np.array(list(self.places)), np.array(list(self.places.values()))
        index: Real
        if self.id_max - self.id_min < _MOST_DIRECT_IDS:
            index = id - self.id_min
            nearest = np.searchsorted(ids, np.arange(self.id_min, self.id_max + 1))
            ids, places = ids[nearest], places[nearest]
        else:
            index = _search(ids.tolist(), id)
        return abs(id - Table(ids)[index]) < 0.5, Table(places[:, 0])[index], Table(places[:, 1])[index]


def _search(ids: list[int], wanted: Value) -> Real:
    """The index of the last of the sorted `ids` that is at most `wanted`: a binary search, with a table a level."""
    levels = (len(ids) - 1).bit_length()
    padded = ids + ids[-1:] * (2**levels - len(ids))
    index: Real = 0
    for stride in (2**level for level in reversed(range(levels))):
        middle = Table(padded[stride :: 2 * stride])[index]
        index = 2 * index + where(wanted > middle - 0.5, 1, 0)
    return index
