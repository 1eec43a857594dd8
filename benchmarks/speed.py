"""The time of a step of `growth` with 1024 particles, on our cores and on this processor: `./run bench`.

It rewrites the tables and the chart of docs/results/performance.md, and ends with status 1 if a target is missed.
"""

import argparse
import math
import platform
import re
import resource
import subprocess
import sys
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
from pfgen.support.text_table import TextTable
from pfgen.synth.report.report import Report
from pfgen.synth.report.tables import counts
from support.performance_page import PAGE, write_part
from support.speed_chart import draw_chart

PARTICLES = 1024
STEPS = 2000
C_NAMES = {"portable": "C, vectorised by the compiler", "avx512": "C, AVX-512 by hand"}
LIBRARY = f"`particles` {particles_filter.VERSION}"
RTL = "pfgen, rtl engine, 4 lanes"

Log = dict[str, np.ndarray]


@dataclass(frozen=True)
class Software:
    step_us: float
    rmse: float


@dataclass(frozen=True)
class Core:
    report: Report
    period: int
    latency: int
    rmse: float

    @property
    def lanes(self) -> int:
        return self.report.design.lanes

    @property
    def step_us(self) -> float:
        return self.period / self.report.fmax_mhz


def growth(**options) -> pfgen.Design:
    return pfgen.Design("growth", particles=PARTICLES, **options)


def scored(timed: Timed, log: Log) -> Software:
    return Software(timed.seconds_per_step * 1e6, rmse(timed.estimates[:, 0], log["true_x"]))


def time_engine(name: str, make_filter: type, log: Log, repeats: int) -> Software:
    design, rows = growth(), [{"y": y} for y in log["y"].tolist()]
    best = math.inf
    for _ in range(repeats):
        step, start = make_filter(design).step, time.process_time()
        for row in rows:
            step(row)
        best = min(best, time.process_time() - start)
    return Software(best / len(rows) * 1e6, pfgen.run(design, log, engine=name).rmse["x"])


def time_rtl(log: Log) -> Software:
    """From a run of the log and one of three times the log, so that export, build and start-up drop out."""

    def cpu_seconds() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    def cost(copies: int) -> float:
        start = cpu_seconds()
        pfgen.run(design, {"y": np.tile(log["y"], copies)}, engine="rtl", keep=False)
        return cpu_seconds() - start

    design = growth()
    error = pfgen.run(design, log, engine="rtl").rmse["x"]
    short, long = (min(cost(copies) for _ in range(2)) for copies in (1, 3))
    return Software((long - short) / (2 * STEPS) * 1e6, error)


def measure_software(log: Log) -> Iterator[tuple[str, Software]]:
    observations = log["y"].tolist()
    for variant in c_filter.variants():
        yield C_NAMES[variant], scored(c_filter.run(variant, observations, particles=PARTICLES, repeats=300), log)
    yield LIBRARY, scored(particles_filter.run(observations, particles=PARTICLES, repeats=8), log)
    yield "pfgen, float engine", time_engine("float", FloatFilter, log, repeats=8)
    yield "pfgen, golden engine", time_engine("golden", GoldenFilter, log, repeats=8)
    yield RTL, time_rtl(log)


def measure_core(lanes: int, log: Log, mean_only: bool) -> Core:
    design = growth(lanes=lanes, outputs=("mean",)) if mean_only else growth(lanes=lanes)
    report = pfgen.synthesise(design, "ecp5-85f", route=True)
    report.check()
    result = pfgen.run(design, log, engine="rtl").as_dict()
    if result["mismatches"]:
        raise pfgen.CheckFailed(f"The core with {lanes} lanes differs from golden. Run `pfgen verify` on it.")
    return Core(report, result["cycles_per_step"], result["latency_cycles"], result["rmse"]["x"])


def targets(software: dict[str, Software], cores: list[Core]) -> Iterator[tuple[str, bool]]:
    times = {name: row.step_us for name, row in software.items()}
    floating = times["pfgen, float engine"]
    yield "the float engine is faster than `particles`", floating < times[LIBRARY]
    yield "the golden engine is within 3 times the float engine's time", times["pfgen, golden engine"] <= 3 * floating
    yield "the rtl engine runs 100,000 clocks a second", growth().cycles_per_step / times[RTL] >= 0.1
    for core in cores:
        slots = PARTICLES // core.lanes
        yield f"P = {core.lanes}: period ≤ N/P + 64", core.period <= slots + 64
        yield f"P = {core.lanes}: latency ≤ N/P + 96", core.latency <= slots + 96
        yield f"P = {core.lanes}: ≥ 100 MHz", core.report.fmax_mhz >= 100
        if core.lanes == 1:
            yield "P = 1: ≤ 4,000 LUTs and 12 DSPs", core.report.total.luts <= 4000 and core.report.total.dsps <= 12
        if core.lanes > cores[0].lanes:
            in_proportion = cores[0].report.total.luts * core.lanes / cores[0].lanes
            yield f"P = {core.lanes}: LUTs grow no faster than lanes", core.report.total.luts <= in_proportion
        if core.lanes == 16:
            yield "P = 16: ≤ 1.3 µs a step", core.step_us <= 1.3
            for name in sorted(times.keys() & C_NAMES.values()):
                yield f"P = 16: twice as fast as {name}", 2 * core.step_us <= times[name]


def software_table(software: dict[str, Software]) -> TextTable:
    rows = [
        [name, f"{row.step_us:,.{2 if row.step_us < 20 else 0}f}", f"{row.rmse:.2f}"] for name, row in software.items()
    ]
    return TextTable(["Software", "µs a step", "RMSE"], rows)


def core_table(cores: list[Core]) -> TextTable:
    rows = [
        [
            f"{core.lanes}{', mean only' if list(core.report.design.outputs) == ['mean'] else ''}",
            *(f"{core.period:,}", f"{core.latency:,}", f"{core.report.fmax_mhz:.1f}", f"{core.step_us:.2f}"),
            *(f"{core.rmse:.2f}", *counts(core.report.total)),
        ]
        for core in cores
    ]
    return TextTable(["Lanes", "Period", "Latency", "MHz", "µs a step", "RMSE", "LUTs", "FFs", "RAMs", "DSPs"], rows)


def machine() -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    compiler = subprocess.check_output(["cc", "-dumpfullversion"], text=True).strip()
    return (
        f"One core of: {processor[1] if processor else platform.machine()}. "
        f"GCC {compiler}, Python {platform.python_version()}, NumPy {np.__version__}."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lanes", type=int, nargs="*", default=[1, 4, 8, 16], help="the cores to route; may be none")
    parser.add_argument("--mean-only", type=int, nargs="*", default=[16], help="lane counts to give --outputs mean")
    arguments = parser.parse_args()

    log = pfgen.sample(growth(seed=1), STEPS).log
    software = dict(measure_software(log))
    print(software_table(software).text(), end="\n\n", flush=True)
    write_part("software", software_table(software).markdown(), machine())

    cores = []
    for lanes in sorted(arguments.lanes):
        print(f"Routing and simulating the {lanes}-lane core", file=sys.stderr)
        cores.append(measure_core(lanes, log, lanes in arguments.mean_only))
    if cores:
        print(core_table(cores).text(), end="\n\n")
        baselines = {name: row.step_us for name, row in software.items() if name in C_NAMES.values()}
        chart = PAGE.with_name("speed.svg")
        draw_chart(chart, {core.lanes: (core.step_us, core.report.total.luts) for core in cores}, baselines)
        tools = " and ".join(cores[0].report.as_dict()["tools"])
        picture = f"![Step time and LUTs against lanes]({chart.name})"
        write_part("cores", core_table(cores).markdown(), f"Made with {tools}.", picture)

    verdicts = dict(targets(software, cores))
    print("\n".join(f"{'met' if met else 'MISSED':<7} {target}" for target, met in verdicts.items()))
    return int(not all(verdicts.values()))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pfgen.PfgenError as error:
        sys.exit(str(error))
