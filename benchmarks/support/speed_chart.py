"""The chart of step time and area against lanes."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure


def draw_chart(path: Path, cores: Mapping[int, tuple[float, int]], baselines_us: Mapping[str, float]) -> None:
    """`cores` gives microseconds a step and LUTs, by lanes."""
    lanes = list(cores)
    times, luts = zip(*cores.values(), strict=True)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    speed, area = figure.subplots(1, 2)
    for axes, values, form, side in ((speed, times, "{:.2f}", "left"), (area, luts, "{:,}", "right")):
        axes.plot(lanes, values, "o-", color="#0072b2", label="pfgen on an ECP5-85F")
        for point in zip(lanes, values, strict=True):
            axes.annotate(form.format(point[1]), point, (0, 5), textcoords="offset points", ha=side, size=9)
        axes.set_xticks(lanes)
        axes.set_xlabel("Lanes")
        axes.margins(x=0.13, y=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    for (name, step_us), colour in zip(baselines_us.items(), ("#e69f00", "#d55e00"), strict=False):
        speed.axhline(step_us, color=colour, linestyle="--", linewidth=1.2, label=f"{name}: {step_us:.2f}")
    speed.set(ylabel="µs a step", ylim=(0, None))
    area.set(ylabel="LUTs", ylim=(0, None))
    speed.legend(frameon=False)
    # Fixed ids and no date: the same figures give the same file.
    with matplotlib.rc_context({"svg.hashsalt": "pfgen", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
