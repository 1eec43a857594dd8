"""The chart of each core's period and latency, beside a step in C."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure


def draw_chart(path: Path, cores: Mapping[str, tuple[float, float]], c_name: str, c_us: float) -> None:
    """`cores` gives each one's period and latency, in microseconds."""
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes, rows = figure.subplots(), np.arange(len(cores))
    for column, (label, colour) in enumerate((("Period", "#0072b2"), ("Latency", "#9ecae9"))):
        times = [pair[column] for pair in cores.values()]
        bars = axes.barh(rows + 0.4 * column - 0.2, times, 0.38, color=colour, label=f"{label} on an ECP5-85F")
        axes.bar_label(bars, fmt="{:.2f}", padding=3, size=9, bbox={"color": "white", "pad": 0})
    axes.axvline(c_us, color="#d55e00", linestyle="--", linewidth=1.2, label=f"{c_name}: {c_us:.2f}")
    axes.set_yticks(rows, list(cores))
    axes.invert_yaxis()
    axes.set_xlabel("µs")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    # Fixed ids and no date: the same figures give the same file.
    with matplotlib.rc_context({"svg.hashsalt": "pfgen", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
