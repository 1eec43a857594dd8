"""Pictures of studies. They do not use pyplot, so the caller's own figures and backend are left alone."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pfgen.design import Design
from pfgen.studies.comparison import Comparison, ComparisonRow
from pfgen.studies.exploration.result import Exploration
from pfgen.studies.interaction import interaction_matrix
from pfgen.support.files import PathLike, whole_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^vPX"
_COLUMNS = 3


def save(figure: Figure, path: PathLike) -> None:
    with whole_file(path) as temporary:
        figure.savefig(temporary, dpi=130)


def comparison_figure(comparison: Comparison) -> Figure:
    """A panel for each measure: against the sweep, or else the particle count, or else by scheme."""
    rows = comparison.rows
    sizes_vary = len({row.design.particles for row in rows}) > 1
    lanes_vary = len({row.design.lanes for row in rows if row.design.scheme.has_lanes}) > 1
    swept = next(iter(rows[0].sweep), None)
    lines: dict[str, list[ComparisonRow]] = defaultdict(list)
    for row in rows:
        size = f", N = {row.design.particles:,}" * (sizes_vary and swept is not None)
        lines[row.label + size + f", P = {row.design.lanes}" * lanes_vary].append(row)

    measures = list(rows[0].measures) or ["CPU µs a step"]
    figure, panels = _panels(comparison.title, len(measures), 5, max(4.0, 0.25 * len(lines)))
    for measure, panel in zip(measures, panels, strict=True):
        for index, (label, line) in enumerate(lines.items()):
            style: dict[str, Any] = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 4, "capsize": 2}
            means, halves = zip(*(_mean_and_half(row, measure) for row in line), strict=True)
            if swept or sizes_vary:
                places = [row.sweep[swept] if swept else row.design.particles for row in rows]
                _draw_line(panel, places, [places[rows.index(row)] for row in line], means, halves, label, style)
                panel.set_xlabel(swept or "particles", parse_math=False)
                panel.set_ylabel(measure, parse_math=False)
            else:
                panel.errorbar(means, [label], xerr=halves, **style)
                panel.set_xlabel(measure, parse_math=False)
                panel.yaxis.set_inverted(True)
        panel.grid(alpha=0.25)
    if swept or sizes_vary:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def _mean_and_half(row: ComparisonRow, measure: str) -> tuple[float, float]:
    if measure not in row.measures:
        return row.software_step_us, 0.0
    value = row.measures[measure]
    return value.mean, value.high - value.mean if math.isfinite(value.high) else 0.0


def _draw_line(
    panel: Axes, every: list[Any], own: list[Any], means: Any, halves: Any, label: str, style: dict[str, Any]
) -> None:
    if any(isinstance(place, str) for place in every):
        panel.errorbar([str(place) for place in own], means, halves, label=label, **style)
        return
    own_sorted, means, halves = zip(*sorted(zip(own, means, halves, strict=True)), strict=True)
    panel.errorbar(own_sorted, means, halves, label=label, **style)
    if min(every) > 0 and max(every) >= 4 * min(every):
        panel.set_xscale("log")
    panel.set_xticks(sorted(set(every)), [f"{place:g}" for place in sorted(set(every))])
    panel.set_xticks([], minor=True)


def interaction_figure(shown: Sequence[Design]) -> Figure:
    figure, panels = _panels("Which particles each slot takes its parent from", len(shown), 4, 4.2)
    for design, panel in zip(shown, panels, strict=True):
        panel.imshow(interaction_matrix(design) ** 0.25, cmap="Greys", vmin=0, interpolation="nearest")
        title = str(design.scheme) + f", {design.lanes} lanes" * (design.lanes > 1)
        panel.set(title=title, xlabel="particle", ylabel="slot")
    return figure


def front_figure(exploration: Exploration) -> Figure:
    """Each pair of the three costs. Designs that were synthesised but are not on the front are grey."""
    costs = {
        "error, in posterior sd": lambda built: built.error,
        "µs a step": lambda built: built.step_us,
        "area, % of the device": lambda built: 100 * built.area,
    }
    error, time, area = costs
    figure, panels = _panels(f"{exploration.model} on {exploration.constraints.target.name}", 3, 4.4, 4.4)
    groups = {"beaten, or outside the constraints": [b for b in exploration.built if b not in exploration.front]}
    for built in exploration.front:
        groups.setdefault(str(built.design.scheme), []).append(built)
    for panel, (x, y) in zip(panels, [(time, error), (area, error), (area, time)], strict=True):
        for index, (label, group) in enumerate(groups.items()):
            colour = f"C{index - 1}" if index else "0.75"
            if group:
                panel.plot([*map(costs[x], group)], [*map(costs[y], group)], "o", color=colour, label=label)
        for built in exploration.front:
            name = f"{built.design.particles}/{built.design.lanes}/{built.design.bits}"
            panel.annotate(name, (costs[x](built), costs[y](built)), (4, 4), textcoords="offset points", fontsize=7)
        if exploration.best:
            panel.plot(costs[x](exploration.best), costs[y](exploration.best), "ko", ms=13, mfc="none", label="best")
        if time in (x, y) and math.isfinite(deadline := exploration.constraints.deadline_us):
            (panel.axvline if x == time else panel.axhline)(deadline, color="k", linestyle=":", label="deadline")
        panel.set(xlabel=x, ylabel=y, xscale="log", yscale="log")
        panel.margins(0.15)
        panel.grid(alpha=0.25)
        for axis in (panel.xaxis, panel.yaxis):
            _plain_ticks(axis)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=6, frameon=False, title="particles/lanes/bits")
    return figure


def _plain_ticks(axis: Any) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _panels(title: str, count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    from matplotlib.figure import Figure

    columns = min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(6.5, width * columns), height * rows + 0.6), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
