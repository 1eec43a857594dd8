"""A uniform draw over a grid's free cells, in three short tables.

A list of the cells would take as much RAM as several copies of the map. So they are tiled with rectangles, Walker's
alias method picks a rectangle in proportion to its area, and the point is uniform within that. The tables' length
follows from the grid's shape alone, so that another map can be loaded into them.
"""

import warnings

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenWarning
from pfgen.language.distributions import Uniform
from pfgen.language.functions import clip, floor, where
from pfgen.language.tables import Table
from pfgen.language.value import Real

_LONGEST_SIDE = 64
_THRESHOLDS = 256
_LEAST_SLOTS = 1024
"""A block RAM holds this many anyway."""
_CELLS_A_SLOT = 40
"""A cluttered office takes a rectangle for every 50 to 100 cells of its grid."""
_MOST_LEFT_OUT = 0.02

Integers = NDArray[np.int64]


class FreeSpace:
    """`free` is indexed by [column, row]. With `loadable`, the tables are `<loadable>_choice`, `_x` and `_y`."""

    def __init__(self, free: NDArray[np.bool_], loadable: str | None) -> None:
        slots = max(_LEAST_SLOTS, 1 << (free.size // _CELLS_A_SLOT).bit_length())
        tiles = _largest(rectangles(free), slots)
        column, row, width, height = tiles.T
        alias, threshold = alias_table(width * height)

        def pairs(name: str, high: Integers, highs: int, low: Integers, lows: int) -> _Pairs:
            return _Pairs(high, highs, low, lows, loadable and f"{loadable}_{name}")

        self._slots = slots
        self._choice = pairs("choice", alias, slots, threshold, _THRESHOLDS)
        self._sides = (
            pairs("x", column, free.shape[0], np.maximum(width - 1, 0), _LONGEST_SIDE),
            pairs("y", row, free.shape[1], np.maximum(height - 1, 0), _LONGEST_SIDE),
        )

    def draw(self) -> tuple[Real, Real]:
        """A point, in cells from the grid's lower left corner."""
        slot = floor(Uniform(0, self._slots))
        alias, threshold = self._choice.at(slot)
        chosen = where(Uniform(0, _THRESHOLDS) < threshold, slot, alias)
        (column, more_columns), (row, more_rows) = (side.at(chosen) for side in self._sides)
        return column + Uniform(0, 1) * (more_columns + 1), row + Uniform(0, 1) * (more_rows + 1)


class _Pairs:
    """Two columns of whole numbers, below `highs` and `lows`, that share the words of one table."""

    def __init__(self, high: Integers, highs: int, low: Integers, lows: int, loadable: str | None) -> None:
        bits = (highs * lows - 1).bit_length()
        self._table = Table(high * lows + low, bits=bits, levels=(0, 2**bits - 1), loadable=loadable)
        self._lows = lows

    def at(self, index: Real) -> tuple[Real, Real]:
        word = self._table.nearest(index)
        high = floor(word / self._lows)
        return high, clip(word - high * self._lows, 0, self._lows - 1)


def rectangles(free: NDArray[np.bool_]) -> Integers:
    """Rows of (column, row, width, height) that tile the free cells: at each corner in turn, the largest that fits."""
    untiled = np.pad(free, (0, _LONGEST_SIDE))
    widths = np.arange(1, _LONGEST_SIDE + 1)
    tiles = []
    for column, cells in enumerate(untiled):
        while cells.any():
            row = int(cells.argmax())
            window = untiled[column : column + _LONGEST_SIDE, row : row + _LONGEST_SIDE]
            heights = np.minimum.accumulate(np.logical_and.accumulate(window, axis=1).sum(axis=1))
            best = (widths * heights).argmax()
            window[: widths[best], : heights[best]] = False
            tiles.append((column, row, widths[best], heights[best]))
    return np.array(tiles, np.int64)


def _largest(tiles: Integers, count: int) -> Integers:
    """Exactly `count` tiles: the largest, and then empty ones."""
    areas = tiles[:, 2] * tiles[:, 3]
    kept = np.argsort(-areas, kind="stable")[:count]
    if (left_out := 1 - areas[kept].sum() / areas.sum()) > _MOST_LEFT_OUT:
        warnings.warn(
            f"The map's free space is so speckled that a draw from it leaves out the smallest patches, {left_out:.0%} "
            "of it. Clean the map, or use a larger cell.",
            PfgenWarning,
            stacklevel=2,
        )
    return np.pad(tiles[kept], ((0, count - len(kept)), (0, 0)))


def alias_table(areas: Integers) -> tuple[Integers, Integers]:
    """By Vose's method. A slot stands for itself with the chance threshold / 256, and otherwise for its alias."""
    total, owed = int(areas.sum()), (areas * len(areas)).tolist()
    alias, threshold = np.arange(len(areas)), np.zeros(len(areas), np.int64)
    small = [slot for slot, share in enumerate(owed) if share < total]
    large = [slot for slot, share in enumerate(owed) if share >= total]
    while small:
        slot, alias[slot] = small.pop(), large[-1]
        threshold[slot] = min(round(_THRESHOLDS * owed[slot] / total), _THRESHOLDS - 1)
        owed[large[-1]] -= total - owed[slot]
        if owed[large[-1]] < total:
            small.append(large.pop())
    return alias, threshold
