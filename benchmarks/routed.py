"""Routes cores against their targets: `./run bench routed [DESIGN ...]`.

It rewrites those designs' rows of docs/results/performance.md, and ends with status 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field

import pfgen
from pfgen.support.text_table import TextTable
from pfgen.synth.report.report import Report
from pfgen.synth.report.tables import counts
from support.choices import chosen
from support.performance_page import read_rows, write_part

HEADER = ["Design", "Period", "MHz", "µs a step", "LUTs", "FFs", "RAMs", "DSPs"]


@dataclass(frozen=True)
class Case:
    model: str
    options: dict = field(default_factory=dict)
    least_mhz: float = 100
    released: tuple[int, int] | None = None
    """The LUTs and DSPs of pfgen 0.1.0. The target is a fifth fewer LUTs and a quarter fewer DSPs."""
    target: str = "ecp5-85f"

    @property
    def arguments(self) -> str:
        options = self.options | ({} if self.target == Case.target else {"target": self.target})
        return " ".join([self.model, *(f"--{name} {value}" for name, value in options.items())])

    def misses(self, report: Report) -> Iterator[str]:
        if not report.fits:
            yield "does not fit"
        elif report.fmax_mhz < self.least_mhz:
            yield f"is slower than {self.least_mhz} MHz"
        if not (report.total.brams and report.total.dsps):
            yield "uses no block RAM, or no DSP"
        if self.released:
            most_luts, most_dsps = 0.8 * self.released[0], 0.75 * self.released[1]
            if report.total.luts > most_luts or report.total.dsps > most_dsps:
                yield f"has over {most_luts:,.0f} LUTs or {most_dsps:.0f} DSPs"


CASES = {
    "many_particles": Case("growth", {"particles": 16384}, least_mhz=0),
    "up5k": Case("growth", {"particles": 256, "lanes": 1, "bits": 16, "outputs": "mean"}, 12, target="ice40-up5k"),
    "constant_velocity": Case("constant_velocity", released=(19_454, 64)),
    "range_odometry": Case("range_odometry", released=(17_543, 72)),
    "rssi": Case("rssi"),
    "bearings": Case("bearings"),
    "iimh": Case("constant_velocity", {"scheme": "iimh"}),
    "imh": Case("growth", {"scheme": "imh"}),
    "colour_tracker": Case("colour_tracker", {"particles": 300, "lanes": 1}, least_mhz=20),  # 1,000 frames a second
    "network": Case("growth", {"scheme": "network"}, least_mhz=80),
    "split": Case("growth", {"scheme": "split"}, least_mhz=80),
    "disturbance": Case("growth", {"scheme": "disturbance"}, least_mhz=80),
}


def cells(case: Case, report: Report) -> list[str]:
    speed = [f"{report.fmax_mhz:.1f}", f"{report.step_us:.2f}"] if report.fits else ["does not fit", ""]
    return [f"`{case.arguments}`", f"{report.design.cycles_per_step:,}", *speed, *counts(report.total)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=f"{', '.join(CASES)} (default: all)")
    names = chosen(parser, parser.parse_args().designs, CASES, "designs")
    missed = False
    for case in (CASES[name] for name in names):
        report = pfgen.synthesise(pfgen.Design(case.model, **case.options), case.target, route=True)
        misses = [f"MISSED: {case.arguments} {miss}" for miss in case.misses(report)]
        missed |= bool(misses)
        print(report, *misses, "", sep="\n", flush=True)
        # Routing is slow, so each row is kept as soon as it is known.
        rows = {row[0]: row for row in [*read_rows("routed"), cells(case, report)]}
        order = [f"`{other.arguments}`" for other in CASES.values()]
        write_part("routed", TextTable(HEADER, [rows[name] for name in order if name in rows]).markdown())
    return int(missed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pfgen.PfgenError as error:
        sys.exit(str(error))
