"""Our cores against the fastest C that this processor runs, on equal work: `./run bench [speed CORE ...]`.

It rewrites the tables and the chart of docs/results/performance.md and the README's table, all from this one run, and
ends with status 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import pfgen
from pfgen.support.text_table import TextTable
from pfgen.synth.report.report import Report
from pfgen.synth.report.tables import counts
from support.choices import chosen
from support.performance_page import PAGE, README, write_part
from support.software_times import C_NAMES, FLOAT, GOLDEN, LIBRARY, RTL, Log, Software, machine, time_c, time_python
from support.speed_chart import draw_chart

PARTICLES = 1024
STEPS = {"growth": 2000, "constant_velocity": 200}
"""A longer drawn track of `constant_velocity` would leave its range."""
BEST_C = C_NAMES["avx512"]
CORES = {
    "1": ("growth", 1, 1),
    "4": ("growth", 4, 1),
    "16x4": ("growth", 16, 4),
    "32": ("growth", 32, 1),
    "32x4": ("growth", 32, 4),
    "cv4": ("constant_velocity", 4, 1),
}
"""The model, lanes and filters."""

Times = dict[str, dict[str, Software]]
"""By model, and then by program."""


@dataclass(frozen=True)
class Core:
    report: Report
    period: int
    latency: int
    rmse: float
    c_us: float
    """A step of the same model in the fastest C that ran."""

    @property
    def design(self) -> pfgen.Design:
        return self.report.design

    @property
    def name(self) -> str:
        lanes, filters = self.design.lanes, self.design.filters
        shared = f", {filters} filters" if filters > 1 else ""
        return f"`{self.design.system.name}`, {lanes} {'lane' if lanes == 1 else 'lanes'}{shared}"

    @property
    def step_us(self) -> float:
        return self.period / self.report.fmax_mhz

    @property
    def latency_us(self) -> float:
        return self.latency / self.report.fmax_mhz


def fastest_c(times: dict[str, Software]) -> tuple[str, float]:
    return min(((name, times[name].step_us) for name in C_NAMES.values() if name in times), key=lambda pair: pair[1])


def measure_core(design: pfgen.Design, log: Log, c_us: float) -> Core:
    report = pfgen.synthesise(design, "ecp5-85f", route=True)
    report.check()
    if design.filters > 1:  # They take turns, and each filters the whole log.
        log = {name: column.repeat(design.filters) for name, column in log.items()}
        log["filter"] = np.arange(len(log["true_x"])) % design.filters
    result = pfgen.run(design, log, engine="rtl").as_dict()
    if result["mismatches"]:
        raise pfgen.CheckFailed(f"{design} differs from golden. Run `pfgen verify` on it.")
    # Filters that take turns never leave the core idle, so they show no latency.
    latency = result["latency_cycles"] or pfgen.verify(design).latency_cycles
    return Core(report, result["cycles_per_step"], latency, result["rmse"]["x"], c_us)


def software_targets(growth: dict[str, Software]) -> Iterator[tuple[str, bool]]:
    floating, clocks = growth[FLOAT].step_us, pfgen.Design("growth", particles=PARTICLES).cycles_per_step
    yield "the float engine is faster than `particles`", floating < growth[LIBRARY].step_us
    yield "the golden engine is within 3 times the float engine's time", growth[GOLDEN].step_us <= 3 * floating
    yield "the rtl engine runs 100,000 clocks a second", clocks / growth[RTL].step_us >= 0.1


def core_targets(key: str, core: Core, has_best_c: bool) -> Iterator[tuple[str, bool]]:
    slots, total = core.design.per_lane, core.report.total
    yield "latency ≤ N/P + 96", core.latency <= slots + 96
    if core.design.filters == 1:
        yield "period ≤ N/P + 64", core.period <= slots + 64
        yield "≥ 100 MHz", core.report.fmax_mhz >= 100
    match key:
        case "1":
            yield "≤ 4,000 LUTs and 12 DSPs", total.luts <= 4000 and total.dsps <= 12
        case "4":
            yield "≤ 7,500 LUTs and 20 DSPs", total.luts <= 7500 and total.dsps <= 20
        case "16x4":
            yield f"faster than {BEST_C}", has_best_c and core.step_us < core.c_us
        case "32":
            yield "≤ 54,000 LUTs", total.luts <= 54_000
            yield "≤ 0.75 µs a step", has_best_c and core.step_us <= 0.75
            yield f"faster than {BEST_C}", has_best_c and core.step_us < core.c_us
        case "32x4":
            yield "period ≤ N/P + 2", core.period <= slots + 2
            yield "≤ 0.40 µs a step", has_best_c and core.step_us <= 0.40
            yield f"twice as fast as {BEST_C}", has_best_c and 2 * core.step_us <= core.c_us


def software_table(times: Times) -> TextTable:
    rows = [
        [f"`{model}`: {name}", f"{row.step_us:,.{2 if row.step_us < 20 else 0}f}", f"{row.rmse:.2f}"]
        for model, programs in times.items()
        for name, row in programs.items()
    ]
    return TextTable(["Software", "µs a step", "RMSE"], rows)


def headline_table(cores: list[Core]) -> TextTable:
    rows = [
        [core.name, *(f"{us:.2f}" for us in (core.step_us, core.latency_us, core.c_us, core.c_us / core.step_us))]
        for core in cores
    ]
    return TextTable(["Core", "Period, µs", "Latency, µs", "Fastest C, µs", "Speed-up"], rows)


def core_table(cores: list[Core]) -> TextTable:
    rows = [
        [
            *(core.name, f"{core.period:,}", f"{core.latency:,}", f"{core.report.fmax_mhz:.1f}", f"{core.rmse:.2f}"),
            *counts(core.report.total),
        ]
        for core in cores
    ]
    return TextTable(["Core", "Period", "Latency", "MHz", "RMSE", "LUTs", "FFs", "RAMs", "DSPs"], rows)


def write_pages(times: Times, cores: list[Core], has_best_c: bool) -> None:
    headline = [headline_table(cores).markdown()]
    if not has_best_c:
        headline.append("This processor cannot run our fastest C, which needs AVX-512. No speed target counts as met.")
    write_part("speed", *headline, page=README)
    chart, growth = PAGE.with_name("speed.svg"), [core for core in cores if core.design.system.name == "growth"]
    labelled = {core.name.partition(", ")[2]: (core.step_us, core.latency_us) for core in growth}
    draw_chart(chart, labelled, *fastest_c(times["growth"]))
    write_part(
        "speed",
        *headline,
        f"![A step of growth on each core, and in the fastest C]({chart.name})",
        core_table(cores).markdown(),
        f"Made with {' and '.join(cores[0].report.as_dict()['tools'])}.",
        software_table(times).markdown(),
        machine(),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", metavar="CORE", help=f"{', '.join(CORES)} (default: all)")
    parser.add_argument("--software", action="store_true", help="route no core, and write no page")
    arguments = parser.parse_args()
    keys = [] if arguments.software else chosen(parser, arguments.cores, CORES, "cores")

    designs = {model: pfgen.Design(model, particles=PARTICLES) for model in STEPS}
    logs = {model: pfgen.sample(design.replace(seed=1), STEPS[model]).log for model, design in designs.items()}
    times = {model: dict(time_c(design, logs[model])) for model, design in designs.items()}
    times["growth"].update(time_python(designs["growth"], logs["growth"]))
    print(software_table(times).text(), end="\n\n", flush=True)
    has_best_c = BEST_C in times["growth"]

    cores, verdicts = [], dict(software_targets(times["growth"]))
    for key in keys:
        model, lanes, filters = CORES[key]
        print(f"Routing and simulating the core {key}", file=sys.stderr)
        core = measure_core(
            designs[model].replace(lanes=lanes, filters=filters), logs[model], fastest_c(times[model])[1]
        )
        cores.append(core)
        verdicts |= {f"{core.name}: {target}": met for target, met in core_targets(key, core, has_best_c)}
    if cores:
        print(core_table(cores).text(), headline_table(cores).text(), "", sep="\n\n")
        write_pages(times, cores, has_best_c)
    print("\n".join(f"{'met' if met else 'MISSED':<7} {target}" for target, met in verdicts.items()))
    return int(not all(verdicts.values()))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pfgen.PfgenError as error:
        sys.exit(str(error))
