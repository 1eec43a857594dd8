"""The picture of a run: each state's estimate, band and truth, and the track if there are x and y."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.graph.values import wrap_angle
from pfgen.logs.schema import TRUTH_PREFIX
from pfgen.reporting.frame_strip import FrameStrip
from pfgen.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_POINTS = 20_000
SUFFIXES = (".png", ".svg", ".pdf")

_ESTIMATE: dict[str, Any] = {"color": "#0072b2", "linewidth": 1.1, "label": "estimate"}
_TRUTH: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": "--", "label": "truth"}

Columns = Mapping[str, NDArray[Any]]


def check(design: Design, path: PathLike) -> None:
    """Refuse, before a long run, a plot that could not be drawn after it."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise PfgenError(f"Cannot tell what kind of image {path} is. End its name with {', '.join(SUFFIXES)}.")
    if not any(state.name in design.estimate_columns for state in design.system.states):
        raise PfgenError("A plot shows the states' means, which this design does not output. Add mean to --outputs.")


def draw(design: Design, columns: Columns, path: Path, engine: str, frames: FrameStrip | None = None) -> None:
    figure(design, columns, engine, frames).savefig(path, dpi=130)


def figure(design: Design, columns: Columns, engine: str, frames: FrameStrip | None = None) -> Figure:
    # Without pyplot, the caller's own figures and backend are left alone.
    from matplotlib.figure import Figure

    states = [state for state in design.system.states if state.name in columns]
    has_track = {"x", "y"} <= {state.name for state in states}
    heights = [max(4.5, 1.7 * len(states) + 1)]
    if frames and frames.kept:
        heights.insert(0, 2.2)
    picture = Figure(figsize=(13 if has_track else 9, sum(heights)), layout="constrained")
    *strips, charts = picture.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if frames and strips:
        frames.draw(strips[0])
    title = f"{design.system.name}: {design.scheme}, {design.particles:,} particles, {engine} engine"
    picture.suptitle(title, parse_math=False)
    grid = charts.add_gridspec(len(states), 2 if has_track else 1, width_ratios=[3, 2] if has_track else [1])
    panels: list[Axes] = []
    for index, state in enumerate(states):
        panels.append(charts.add_subplot(grid[index, 0], sharex=panels[0] if panels else None))
        _draw_state(panels[-1], columns, state.name, state.angle)
        panels[-1].tick_params(labelbottom=state is states[-1])
    panels[-1].set_xlabel("step")
    entries = {}
    for panel in panels:
        marks, labels = panel.get_legend_handles_labels()
        entries.update(dict(zip(labels, marks, strict=True)))
    picture.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries), frameon=False)
    if has_track:
        _draw_track(charts.add_subplot(grid[:, 1]), columns, y_down=design.system.frame is not None)
    return picture


def _draw_state(axes: Axes, columns: Columns, name: str, angle: bool) -> None:
    steps, mean, truth = columns["step"], columns[name], columns.get(TRUTH_PREFIX + name)
    if angle:
        # A wrap would be drawn as a jump, so count whole turns, and put the truth on the estimate's turn.
        mean = np.unwrap(mean)
        truth = None if truth is None else mean + wrap_angle(truth - mean)
    if f"{name}_sd" in columns:
        band = 2 * columns[f"{name}_sd"]
        axes.fill_between(steps, mean - band, mean + band, color="#56b4e9", alpha=0.35, linewidth=0, label="± 2 sd")
    axes.plot(steps, mean, **_ESTIMATE)
    if truth is not None:
        known = ~np.isnan(truth)
        axes.plot(steps[known], truth[known], **_TRUTH)
    flagged = columns["flags"] != 0
    if flagged.any():
        axes.plot(steps[flagged], mean[flagged], "x", color="#d55e00", markersize=4, label="flagged")
    axes.set_ylabel(f"{name} (rad)" if angle else name, parse_math=False)
    axes.margins(x=0)
    axes.grid(alpha=0.25)


def _draw_track(axes: Axes, columns: Columns, y_down: bool) -> None:
    axes.plot(columns["x"], columns["y"], **_ESTIMATE)
    axes.plot(columns["x"][:1], columns["y"][:1], "o", color=_ESTIMATE["color"])
    if {"true_x", "true_y"} <= columns.keys():
        known = ~np.isnan(columns["true_x"] + columns["true_y"])
        axes.plot(columns["true_x"][known], columns["true_y"][known], **_TRUTH)
    axes.set(xlabel="x", ylabel="y", title="Track")
    axes.yaxis.set_inverted(y_down)
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)
