"""A grid of occupied, free and unknown cells, and what a model makes of one."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfgen.errors import PfgenError
from pfgen.language.tables import Table
from pfgen.language.value import Real
from pfgen.limits import MAX_TABLE_CELLS, check_limit
from pfgen.maps.free_space import FreeSpace
from pfgen.maps.map_server import MAX_CELLS, read_saved_map
from pfgen.support.files import PathLike

Floats = NDArray[np.float64]

_ROUNDING = 1e-6
"""In cells: a length this close to a whole number of them is one."""


class OccupancyMap:
    """A map of square cells, `resolution` metres a side: `map = pf.FileParameter(pf.OccupancyMap.read, default)`.

    `occupied` and `free` are arrays of booleans by [column, row], from the lower left corner, whose x, y and yaw are
    `origin`. `x_min`, `x_max`, `y_min` and `y_max` bound it, and a model's ranges may use them.
    """

    def __init__(
        self, occupied: ArrayLike, free: ArrayLike, resolution: float, origin: tuple[float, float, float] = (0, 0, 0)
    ) -> None:
        self.occupied, self.free = np.array(occupied, bool), np.array(free, bool)
        if self.occupied.ndim != 2 or self.free.shape != self.occupied.shape or not self.occupied.any():
            raise PfgenError("A map takes two 2-D arrays of one shape, with at least one occupied cell.")
        if not resolution > 0:
            raise PfgenError(f"A map's resolution is a cell's side, above 0, not {resolution:g}.")
        self.resolution, self.origin = resolution, origin
        self.files: tuple[Path, ...] = ()
        x, y, yaw = origin
        width, height = np.multiply(self.free.shape, resolution)
        corners = complex(x, y) + np.exp(1j * yaw) * np.array([0, width, 1j * height, width + 1j * height])
        self.x_min, self.x_max = float(corners.real.min()), float(corners.real.max())
        self.y_min, self.y_max = float(corners.imag.min()), float(corners.imag.max())

    @classmethod
    def read(cls, path: PathLike) -> OccupancyMap:
        """The map that a map_server YAML file describes."""
        saved = read_saved_map(Path(path))
        grid = cls(saved.occupied, saved.free, saved.resolution, saved.origin)
        grid.files = (Path(path), saved.image)
        return grid

    def within(self, x_min: float, x_max: float, y_min: float, y_max: float) -> OccupancyMap:
        """The same map with other bounds, narrower or wider. Maps with equal bounds give tables of one shape."""
        if not (x_min < x_max and y_min < y_max):
            raise PfgenError("A map's x_min must be below its x_max, and its y_min below its y_max.")
        if x_max <= self.x_min or self.x_max <= x_min or y_max <= self.y_min or self.y_max <= y_min:
            raise PfgenError(
                f"These bounds miss the map, whose x is {self.x_min:g} to {self.x_max:g} and whose y is "
                f"{self.y_min:g} to {self.y_max:g}. Move them onto it."
            )
        bounded = copy.copy(self)
        bounded.x_min, bounded.x_max, bounded.y_min, bounded.y_max = x_min, x_max, y_min, y_max
        return bounded

    def field(
        self, of_distance: Callable[[Floats], Floats], cell: float, bits: int, loadable: str | None = None
    ) -> Table:
        """A table of a falling function of the distance to the nearest occupied cell, to read with `nearest(x, y)`.

        Each entry stands for a square of side `cell`. Off the map the distance is infinite.
        """
        from scipy.ndimage import distance_transform_edt, laplace

        highest, lowest = of_distance(np.array([0, np.inf])).tolist()
        fine = of_distance(distance_transform_edt(~self.occupied) * self.resolution)
        means = np.array([strip.mean(axis=(0, 2)) for strip in self._strips(fine, lowest, cell)])
        # Taking a square's mean blurs the function, and reading the nearest entry blurs it as much again. Each adds
        # this variance, in squares, and the Laplacian takes both out to second order, so walls stay as sharp as asked.
        blur = (1 - self._points(cell) ** -2) / 12
        sharp = means - blur * laplace(means)
        # A table keeps its edge's value beyond the edge, so a border of cells stands for all that is off the map.
        values = np.pad(sharp.clip(lowest, highest), 1, constant_values=lowest)
        spans = [
            (low - cell / 2, low + cell * (count + 0.5))
            for low, count in zip((self.x_min, self.y_min), means.shape, strict=True)
        ]
        return Table(values, *spans, bits=bits, levels=(lowest, highest), loadable=loadable)

    def free_point(self, cell: float, loadable: str | None = None) -> tuple[Real, Real]:
        """A draw of x and y, uniform over the squares of side `cell` that are wholly free."""
        free = np.array([strip.all(axis=(0, 2)) for strip in self._strips(self.free, False, cell)])
        if not free.any():
            raise PfgenError(f"No square of the map is free across {cell:g} m. Use a smaller cell.")
        column, row = FreeSpace(free, loadable).draw()
        return self.x_min + cell * column, self.y_min + cell * row

    def ranges(self, x: float, y: float, angles: ArrayLike, reach: float) -> Floats:
        """For plain numbers: how far each ray goes to an occupied cell, or infinity if that is beyond `reach`."""
        diagonal = math.hypot(*self.free.shape) * self.resolution
        along = np.arange(0, min(reach, diagonal), self.resolution / 2)
        directions = np.reshape(angles, (-1, 1))
        hits = self._at(self.occupied, False, x + along * np.cos(directions), y + along * np.sin(directions))
        return np.where(hits.any(axis=1), along[hits.argmax(axis=1)], np.inf)

    def _strips(self, values: NDArray[Any], outside: float, cell: float) -> Iterator[NDArray[Any]]:
        """`values` at points all over each column of squares within the bounds, by [x in a square, row, y in it]."""
        if not cell > 0:
            raise PfgenError(f"The cell is {cell:g} m. It must be above 0.")
        sides = (self.x_max - self.x_min, self.y_max - self.y_min)
        if cell > min(sides):
            raise PfgenError(f"A cell of {cell:g} m is too large for a map of {sides[0]:g} by {sides[1]:g} m.")
        columns, rows = (math.ceil(side / cell - _ROUNDING) for side in sides)
        check_limit("cells in the map", columns * rows, MAX_TABLE_CELLS, "Use a larger cell, or narrower bounds.")
        points = self._points(cell)
        check_limit("fine cells within the bounds", columns * rows * points**2, 4 * MAX_CELLS, "Narrow them.")
        across = (np.arange(points)[:, None] + 0.5) / points
        y = self.y_min + cell * (np.arange(rows * points) + 0.5) / points
        for column in range(columns):
            yield self._at(values, outside, self.x_min + cell * (column + across), y).reshape(points, rows, points)

    def _points(self, cell: float) -> int:
        """The map's own cells along a square's side."""
        return max(math.ceil(cell / self.resolution - _ROUNDING), 1)

    def _at(self, values: NDArray[Any], outside: float, x: Floats, y: Floats) -> NDArray[Any]:
        """The entries of the cells in which points lie."""
        x0, y0, yaw = self.origin
        in_cells = (x - x0 + 1j * (y - y0)) * np.exp(-1j * yaw) / self.resolution
        column, row = np.floor(in_cells.real).astype(int), np.floor(in_cells.imag).astype(int)
        columns, rows = values.shape
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        return np.where(inside, values[column * inside, row * inside], outside)
