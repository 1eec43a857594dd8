"""Draws a model's maps under its track."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from pfgen.maps.landmarks import LandmarkMap
from pfgen.maps.occupancy import OccupancyMap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OCCUPIED, _UNKNOWN, _FREE = 0.1, 0.85, 1.0
_MOST_LABELS = 60


def draw(axes: Axes, contents: Iterable[object]) -> None:
    """`contents` are those of the model's file parameters. Any that is not a map is passed over."""
    for content in contents:
        if isinstance(content, OccupancyMap):
            _draw_grid(axes, content)
        elif isinstance(content, LandmarkMap):
            _draw_landmarks(axes, content)


def _draw_grid(axes: Axes, grid: OccupancyMap) -> None:
    from matplotlib.transforms import Affine2D

    # A saved map may be mostly unknown, so only the part that is known is shown.
    known = np.argwhere(grid.occupied | grid.free)
    (left, bottom), (right, top) = known.min(axis=0), known.max(axis=0) + 1
    greys = np.select([grid.occupied, grid.free], [_OCCUPIED, _FREE], _UNKNOWN)[left:right, bottom:top]
    x, y, yaw = grid.origin
    to_map = Affine2D().translate(left, bottom).scale(grid.resolution).rotate(yaw).translate(x, y)
    width, height = greys.shape

    limits = axes.dataLim.frozen()
    image = axes.imshow(greys.T, cmap="gray", vmin=0, vmax=1, origin="lower", extent=(0, width, 0, height))
    image.set_transform(to_map + axes.transData)
    # imshow has set the limits to its extent, which is in cells.
    image.sticky_edges.x[:] = image.sticky_edges.y[:] = []
    axes.dataLim.set(limits)
    axes.update_datalim(to_map.transform([(0, 0), (width, 0), (0, height), (width, height)]))
    axes.autoscale()


def _draw_landmarks(axes: Axes, landmarks: LandmarkMap) -> None:
    axes.plot(*np.transpose(list(landmarks.places.values())), "^", color="#009e73", markersize=5)
    if len(landmarks.places) <= _MOST_LABELS:
        for number, place in landmarks.places.items():
            axes.annotate(str(number), place, xytext=(3, 3), textcoords="offset points", fontsize=7)
