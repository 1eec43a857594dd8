"""The picture of a run: each state with its band and truth, each filter value, and the track of x and y."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.graph.traced_model import FilterVariable, Variable
from pfgen.graph.values import wrap_angle
from pfgen.logs.schema import FILTER, TRUTH_PREFIX
from pfgen.reporting import map_plot
from pfgen.reporting.frame_strip import FrameStrip
from pfgen.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_POINTS = 20_000
SUFFIXES = (".png", ".svg", ".pdf")

_MOST_PANELS = 16
_COLOURS = 10
_LEGEND_COLUMNS = 6
_ESTIMATE: dict[str, Any] = {"color": "#0072b2", "linewidth": 1.1, "label": "estimate"}
_BAND: dict[str, Any] = {"color": "#56b4e9", "alpha": 0.35, "label": "± 2 sd"}
_TRUTH: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": "--", "label": "truth"}

Columns = Mapping[str, NDArray[Any]]


def check(design: Design, path: PathLike) -> None:
    """Refuse, before a long run, a plot that could not be drawn after it."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise PfgenError(f"Cannot tell what kind of image {path} is. End its name with {', '.join(SUFFIXES)}.")
    if not any(state.name in design.estimate_columns for state in design.system.states):
        raise PfgenError("A plot shows the states' means, which this design does not output. Add mean to --outputs.")


def draw(
    design: Design,
    columns: Columns,
    path: Path,
    engine: str,
    frames: FrameStrip | None = None,
    tracks: NDArray[Any] | None = None,
) -> None:
    figure(design, columns, engine, frames, tracks).savefig(path, dpi=130)


def figure(
    design: Design, columns: Columns, engine: str, frames: FrameStrip | None = None, tracks: NDArray[Any] | None = None
) -> Figure:
    """`tracks` tells apart the rows that a restart separates."""
    # Without pyplot, the caller's own figures and backend are left alone.
    from matplotlib.figure import Figure

    system = design.system
    states = [state for state in system.states if state.name in columns]
    shown = [*states[:_MOST_PANELS], *(value for value in system.values[:_MOST_PANELS] if value.name in columns)]
    has_track = {"x", "y"} <= {state.name for state in states}
    heights = [max(4.5, 1.7 * len(shown) + 1)]
    if frames and frames.kept:
        heights.insert(0, 2.2)
    picture = Figure(figsize=(13 if has_track else 9, sum(heights)), layout="constrained")
    *strips, charts = picture.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if frames and strips:
        frames.draw(strips[0])
    title = f"{system.name}: {design.scheme}, {design.particles:,} particles, {engine} engine"
    title += f"; the first {_MOST_PANELS} of {len(states):,} states" if len(states) > _MOST_PANELS else ""
    picture.suptitle(title, parse_math=False)
    series = _by_filter(columns, tracks) if design.filters > 1 else [_Series(columns, _ESTIMATE, _BAND)]
    grid = charts.add_gridspec(len(shown), 2 if has_track else 1, width_ratios=[3, 2] if has_track else [1])
    panels: list[Axes] = []
    for index, variable in enumerate(shown):
        panels.append(charts.add_subplot(grid[index, 0], sharex=panels[0] if panels else None))
        _draw_variable(panels[-1], series, variable)
        panels[-1].tick_params(labelbottom=variable is shown[-1])
    panels[-1].set_xlabel("step")
    entries = {}
    for panel in panels:
        marks, labels = panel.get_legend_handles_labels()
        entries.update(dict(zip(labels, marks, strict=True)))
    across = min(len(entries), _LEGEND_COLUMNS)
    picture.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=across, frameon=False)
    if has_track:
        ground = charts.add_subplot(grid[:, 1])
        map_plot.draw(ground, system.contents.values())
        _draw_tracks(ground, series, y_down=system.frame is not None)
    return picture


class _Series(NamedTuple):
    """What is drawn in one colour. A row of NaN lies between two tracks."""

    columns: Columns
    line: dict[str, Any]
    band: dict[str, Any]


def _by_filter(columns: Columns, tracks: NDArray[Any] | None) -> list[_Series]:
    numbers = columns[FILTER]
    tracks = numbers if tracks is None else tracks
    ranks = np.unique(numbers, return_inverse=True)[1]
    series = []
    for colour in range(min(ranks.max() + 1, _COLOURS)):
        rows = np.flatnonzero(ranks % _COLOURS == colour)
        rows = rows[np.argsort(tracks[rows], kind="stable")]
        gaps = np.flatnonzero(np.diff(tracks[rows])) + 1
        own = {name: np.insert(values[rows].astype(float), gaps, np.nan) for name, values in columns.items()}
        first, *others = np.unique(numbers[rows]).tolist()
        label = f"filters {first}, {others[0]}{', …' * (len(others) > 1)}" if others else f"filter {first}"
        band = {"color": f"C{colour}", "alpha": 0.2}
        series.append(_Series(own, _ESTIMATE | {"color": f"C{colour}", "label": label}, band))
    return series


def _draw_variable(axes: Axes, series: list[_Series], variable: Variable) -> None:
    name = variable.name
    for columns, line, band in series:
        steps, mean, truth = columns["step"], columns[name], columns.get(TRUTH_PREFIX + name)
        gaps = np.isnan(steps)
        if variable.angle:
            # A wrap would be drawn as a jump, so count whole turns, and put the truth on the estimate's turn.
            mean = np.concatenate([_unwrapped(track) for track in np.split(mean, np.flatnonzero(gaps))])
            truth = None if truth is None else mean + wrap_angle(truth - mean)
        if f"{name}_sd" in columns and not isinstance(variable, FilterVariable):
            reach = 2 * columns[f"{name}_sd"]
            axes.fill_between(steps, mean - reach, mean + reach, linewidth=0, **band)
        axes.plot(steps, mean, **line)
        if truth is not None:
            known = ~np.isnan(truth) | gaps
            axes.plot(steps[known], truth[known], **_TRUTH)
        flagged = columns["flags"] > 0
        if flagged.any():
            axes.plot(steps[flagged], mean[flagged], "x", color="#d55e00", markersize=4, label="flagged")
    axes.set_ylabel(f"{name} (rad)" if variable.angle else name, parse_math=False)
    axes.margins(x=0)
    axes.grid(alpha=0.25)


def _unwrapped(angles: NDArray[Any]) -> NDArray[Any]:
    unwrapped, known = angles.copy(), ~np.isnan(angles)
    unwrapped[known] = np.unwrap(angles[known])
    return unwrapped


def _draw_tracks(axes: Axes, series: list[_Series], y_down: bool) -> None:
    for columns, line, _ in series:
        gaps = np.isnan(columns["step"])
        firsts = np.append(0, np.flatnonzero(gaps) + 1)
        axes.plot(columns["x"], columns["y"], **line)
        axes.plot(columns["x"][firsts], columns["y"][firsts], "o", color=line["color"])
        if {"true_x", "true_y"} <= columns.keys():
            known = ~np.isnan(columns["true_x"] + columns["true_y"]) | gaps
            axes.plot(columns["true_x"][known], columns["true_y"][known], **_TRUTH)
    axes.set(xlabel="x", ylabel="y", title="Track")
    axes.yaxis.set_inverted(y_down)
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)
