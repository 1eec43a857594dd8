"""The time of a step in software, on this processor."""

import math
import platform
import re
import resource
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pfgen
from baselines import Timed, c_filter, particles_filter
from pfgen.golden.analysis.metrics import rmse
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter

C_NAMES = {"portable": "C, vectorised by the compiler", "avx512": "C, AVX-512 by hand"}
LIBRARY = f"`particles` {particles_filter.VERSION}"
FLOAT, GOLDEN, RTL = "pfgen, float engine", "pfgen, golden engine", "pfgen, rtl engine, 4 lanes"
_C_STEPS_IN_ALL = 600_000

Log = dict[str, np.ndarray]


@dataclass(frozen=True)
class Software:
    step_us: float
    rmse: float
    """Of the first state, x."""


def time_c(design: pfgen.Design, log: Log) -> Iterator[tuple[str, Software]]:
    """Each C filter for the design's model that this processor can run."""
    readings = np.column_stack([log[variable.name] for variable in design.system.observations])
    for variant in c_filter.variants():
        timed = c_filter.run(
            design.system.name, variant, readings, particles=design.particles, repeats=_C_STEPS_IN_ALL // len(readings)
        )
        yield C_NAMES[variant], _scored(timed, log)


def time_python(growth: pfgen.Design, log: Log) -> Iterator[tuple[str, Software]]:
    yield LIBRARY, _scored(particles_filter.run(log["y"].tolist(), particles=growth.particles, repeats=8), log)
    yield FLOAT, _time_engine("float", FloatFilter, growth, log)
    yield GOLDEN, _time_engine("golden", GoldenFilter, growth, log)
    yield RTL, _time_rtl(growth, log)


def machine() -> str:
    # A virtual machine gives several generations of processor one name.
    found = re.search(r"cpu family\s*: (.*)\nmodel\s*: (.*)\nmodel name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = f"{found[3]}, family {found[1]}, model {found[2]}" if found else platform.machine()
    compiler = subprocess.check_output(["cc", "-dumpfullversion"], text=True).strip()
    return (
        f"One core of: {processor}. "
        f"GCC {compiler}, Python {platform.python_version()}, NumPy {np.__version__}."
    )


def _scored(timed: Timed, log: Log) -> Software:
    return Software(timed.seconds_per_step * 1e6, rmse(timed.estimates[:, 0], log["true_x"]))


def _time_engine(name: str, make_filter: type, design: pfgen.Design, log: Log, repeats: int = 8) -> Software:
    rows, best = [{"y": y} for y in log["y"].tolist()], math.inf
    for _ in range(repeats):
        step, start = make_filter(design).step, time.process_time()
        for row in rows:
            step(row)
        best = min(best, time.process_time() - start)
    return Software(best / len(rows) * 1e6, pfgen.run(design, log, engine=name).rmse["x"])


def _time_rtl(design: pfgen.Design, log: Log) -> Software:
    """From a run of the log and one of three times the log, so that export, build and start-up drop out."""

    def cpu_seconds() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    def cost(copies: int) -> float:
        start = cpu_seconds()
        pfgen.run(design, {"y": np.tile(log["y"], copies)}, engine="rtl", keep=False)
        return cpu_seconds() - start

    error = pfgen.run(design, log, engine="rtl").rmse["x"]
    short, long = (min(cost(copies) for _ in range(2)) for copies in (1, 3))
    return Software((long - short) / (2 * len(log["y"])) * 1e6, error)
