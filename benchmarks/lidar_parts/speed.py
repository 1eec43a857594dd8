"""The time of a step on intel.csv: our routed cores, the C filters, the float engine and MRPT."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import pfgen
from baselines import lidar_filter, lidar_mrpt
from lidar_parts import PAGE, TARGET, Check, at_most, data, intel, intel_core, rows_of
from pfgen.golden.reference.filter import FloatFilter
from pfgen.logs import Row
from pfgen.support.text_table import TextTable
from pfgen.synth.report.report import Report
from pfgen.synth.report.tables import counts
from support.performance_page import write_part
from support.software_times import machine

FIELD_BITS = {30: 3, 60: 2}
"""By the terms of a core: the most that fit."""
_BEST_C = "AVX-512"


class Software(NamedTuple):
    step_us: float
    rmse: float


class Core(NamedTuple):
    report: Report
    period: int
    latency: int
    rmse: float

    @property
    def step_us(self) -> float:
        return self.period / self.report.fmax_mhz


def compare(terms: Sequence[int] = tuple(FIELD_BITS)) -> Iterator[Check]:
    software = dict(_time_software(intel()))
    rows = [[name, f"{each.step_us:,.1f}", f"{each.rmse:.3f}"] for name, each in software.items()]
    tables = [TextTable(["Software", "µs a step", "RMSE"], rows)]
    print(tables[0].text(), end="\n\n", flush=True)
    in_c = {name: each.step_us for name, each in software.items() if name.startswith("C, ")}
    c_us = min(in_c.values(), default=0)
    has_best_c = any(_BEST_C in name for name in in_c)
    notes = [machine()] if has_best_c else [machine(), f"It lacks {_BEST_C}, so it did not run our fastest C."]

    cores = []
    for count in terms:
        design = intel_core(count, f"field_bits={FIELD_BITS[count]}")
        report = pfgen.synthesise(design, TARGET, route=True)
        if report.fits:
            cores.append(_measured(report))
        else:
            notes.append(f"The core with {count} terms does not fit.")
    if cores:
        tables.append(_core_table(cores, c_us))
        print(tables[1].text(), end="\n\n")
        notes.append(f"Made with {' and '.join(cores[0].report.as_dict()['tools'])}.")
    write_part("times", *(table.markdown() for table in tables), " ".join(notes), page=PAGE)

    if not cores:
        yield Check("A routed core", "none in this run", "", False)
    for core in cores:
        name, ratio = f"{core.report.design.terms} terms", c_us / core.step_us
        yield at_most(f"{name}: a step", core.step_us, 20, "µs")
        yield Check(f"{name}: speed over the fastest C's", f"{ratio:.2f}", "≥ 1.5", has_best_c and ratio >= 1.5)
        yield at_most(f"{name}: position RMSE", core.rmse, 0.078, "m")


def _time_software(design: pfgen.Design) -> Iterator[tuple[str, Software]]:
    rows = rows_of(design, "intel.csv")
    for form in lidar_filter.forms():
        timed = lidar_filter.run(form, design, rows, repeats=60)
        yield f"C, {form}", _scored(timed.seconds_per_step, timed.estimates[:, [0, 2]], rows)
    step, start = FloatFilter(design).step, time.process_time()
    places = [[estimate["x"], estimate["y"]] for estimate in (step(row.values) for row in rows)]
    yield "pfgen, float engine", _scored((time.process_time() - start) / len(rows), np.array(places), rows)
    if lidar_mrpt.is_installed():
        yield "MRPT", _scored(*lidar_mrpt.run(design, rows), rows)


def _scored(seconds: float, places: np.ndarray, rows: Sequence[Row]) -> Software:
    misses = places - [[row.truth["x"], row.truth["y"]] for row in rows]
    return Software(seconds * 1e6, math.sqrt((misses**2).sum(axis=1).mean()))


def _measured(report: Report) -> Core:
    result = pfgen.run(report.design, data("intel.csv"), engine="rtl", keep=False).as_dict()
    if result["mismatches"]:
        raise pfgen.CheckFailed(f"{report.design} differs from golden. Run `pfgen verify` on it.")
    return Core(report, result["cycles_per_step"], result["latency_cycles"], result["position_rmse"])


def _core_table(cores: list[Core], c_us: float) -> TextTable:
    rows = []
    for core in cores:
        terms, mhz = core.report.design.terms, core.report.fmax_mhz
        times = f"{core.period:,}", f"{mhz:.1f}", f"{core.step_us:.1f}", f"{core.latency / mhz:.1f}"
        scores = f"{c_us / core.step_us:.2f}", f"{core.rmse:.3f}"
        rows.append([str(terms), str(FIELD_BITS[terms]), *times, *scores, *counts(core.report.total)])
    header = ["Terms", "Bits", "Period", "MHz", "µs a step", "Latency, µs", "Speed-up", "RMSE"]
    return TextTable([*header, "LUTs", "FFs", "RAMs", "DSPs"], rows)
