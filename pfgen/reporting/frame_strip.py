"""A row of a run's frames, each with the model's window drawn at the estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pfgen.formats.estimate import Estimate
from pfgen.graph.frame_shape import FrameShape
from pfgen.logs.schema import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

_SHOWN = 6


class FrameStrip:
    """Keeps a few frames, evenly spread however long the log."""

    def __init__(self, shape: FrameShape, window: tuple[int, int]) -> None:
        self._shape = shape
        self._window = window
        self._seen = 0
        self._stride = 1
        self.kept: list[tuple[Row, Estimate]] = []

    def add(self, row: Row, estimate: Estimate) -> None:
        if self._shape.name not in row.values:
            return
        if self._seen % self._stride == 0:
            self.kept.append((row, estimate))
        self._seen += 1
        if len(self.kept) > 2 * _SHOWN:
            self.kept, self._stride = self.kept[::2], 2 * self._stride

    def draw(self, area: SubFigure) -> None:
        count = min(len(self.kept), _SHOWN)
        chosen = np.rint(np.linspace(0, len(self.kept) - 1, count)).astype(int)
        for axes, index in zip(area.subplots(1, count, squeeze=False)[0], chosen, strict=True):
            self._draw_frame(axes, *self.kept[index])

    def _draw_frame(self, axes: Axes, row: Row, estimate: Estimate) -> None:
        from matplotlib.patches import Ellipse, Rectangle

        shape, found = self._shape, estimate.values
        axes.imshow((row.values[shape.name] - shape.low) / (shape.high - shape.low), cmap="gray", vmin=0, vmax=1)
        axes.set(title=f"step {row.step}", xticks=[], yticks=[], autoscale_on=False)
        if {"x", "y"} <= found.keys():
            (width, height), x, y = self._window, found["x"], found["y"]
            axes.add_patch(Rectangle((x - width / 2, y - height / 2), width, height, fill=False, color="#00e5ff"))
            if "x_sd" in found:
                axes.add_patch(Ellipse((x, y), 4 * found["x_sd"], 4 * found["y_sd"], color="#00e5ff", alpha=0.4))
        if {"x", "y"} <= row.truth.keys():
            axes.plot(row.truth["x"], row.truth["y"], "+", color="white")
