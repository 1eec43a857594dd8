"""The floor plan that `lidar` uses when it is given no map: four rooms off a hall, 16 by 10 metres."""

import numpy as np

import pfgen as pf

_CELL = 0.1
_CORNER = (-3.0, -5.0)
_SHAPE = (160, 100)

# Each is (x from, x to, y from, y to), in cells.
_INSIDE = (5, 155, 5, 95)
_WALLS = [(4, 156, 4, 5), (4, 156, 95, 96), (4, 5, 4, 96), (155, 156, 4, 96)]
_WALLS += [(5, 120, 36, 37), (5, 120, 63, 64), (55, 56, 5, 36), (119, 120, 5, 36), (72, 73, 64, 95), (119, 120, 64, 95)]
_DOORS = [(20, 36, 36, 37), (66, 82, 36, 37), (46, 62, 63, 64), (92, 108, 63, 64), (119, 120, 12, 28), (72, 73, 74, 90)]
_FURNITURE = [(5, 13, 12, 30), (86, 104, 5, 14), (18, 38, 76, 84), (135, 140, 46, 51), (147, 155, 68, 88)]


def _cells(rectangles: list[tuple[int, int, int, int]], inset: int = 0) -> np.ndarray:
    cells = np.zeros(_SHAPE, bool)
    for left, right, bottom, top in rectangles:
        cells[left + inset : right - inset, bottom + inset : top - inset] = True
    return cells


def floor_plan() -> pf.OccupancyMap:
    solid = _cells(_WALLS) & ~_cells(_DOORS) | _cells(_FURNITURE)
    # As in a scanned map, only the faces of furniture are known to be occupied.
    return pf.OccupancyMap(solid & ~_cells(_FURNITURE, inset=1), _cells([_INSIDE]) & ~solid, _CELL, (*_CORNER, 0))
