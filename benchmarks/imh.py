"""The `imh` and `iimh` schemes at 1,024 particles, against their targets: `./run bench imh [PART ...]`.

The parts `golden` and `rtl` filter plaza1.csv, from the folder that PFGEN_DATA names. `./run bench ks imh iimh`
measures the distance to the Kalman posterior, and `./run bench claims iimh` the area against the paper's.
"""

import argparse
import math
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pfgen
from pfgen.studies.accuracy import measure
from pfgen.studies.jobs.runner import Runner
from pfgen.studies.logs import draw_logs
from support.choices import chosen
from support.real_logs import PLAZA1
from support.targets import Row

SCHEMES = ("imh", "iimh")


def periods() -> Iterator[Row]:
    limits = {("constant_velocity", "iimh", 4): 320, ("constant_velocity", "iimh", 1): 1024 + 64}
    limits |= {(model, "imh", p): 1024 // p + 32 + 64 for model in ("constant_velocity", "growth") for p in (1, 4)}
    for (model, scheme, lanes), limit in limits.items():
        design = pfgen.Design(model, scheme=scheme, lanes=lanes)
        found = pfgen.verify(design)
        yield Row(f"{scheme}, P = {lanes}, {model}: period", found.cycles_per_step, "clocks", limit)
        yield Row("  latency", found.latency_cycles, "clocks")
        stated = design.cycles_per_step
        yield Row("  period that the report states", stated, "clocks", found.cycles_per_step, found.cycles_per_step)
        yield Row("  steps equal to golden", found.steps - found.mismatches, "", at_least=found.steps)


def route() -> Iterator[Row]:
    report = pfgen.synthesise(pfgen.Design("constant_velocity", scheme="iimh", lanes=4), "ecp5-85f", route=True)
    report.check()
    yield Row("iimh, P = 4, routed on ecp5-85f", report.fmax_mhz, "MHz", at_least=100)
    yield Row("  steps a second", 1000 / report.step_us, "kHz", at_least=310)


def bearings() -> Iterator[Row]:
    """The target is for the model's defaults. With less process noise, tracks are sometimes lost."""
    for label, parameters in (("defaults", {}), ("bearing_sd=0.005", {"bearing_sd": 0.005})):
        design = pfgen.Design("bearings", outputs="mean", parameters=parameters)
        logs = draw_logs(design, runs=50, steps=100)
        tracks = np.array([[row.truth["bearing"] for row in log.rows] for log in logs])
        crossing = (np.abs(np.diff(tracks)) > math.pi).any(axis=1).sum()
        yield Row(f"bearings, {label}: tracks that cross ±π", crossing, "of 50", at_least=25)
        with Runner(None) as runner:
            results = measure(runner, [(design.replace(scheme=s), logs) for s in ("systematic", "imh")], "golden")
        systematic, imh = (1000 * result.rmse["bearing"] for result in results)
        yield Row("  mean RMSE, systematic", systematic.mean(), "mrad")
        yield Row("  mean RMSE, imh", imh.mean(), "mrad", None if parameters else 1.1 * systematic.mean())
        yield Row("  median, systematic", float(np.median(systematic)), "mrad")
        yield Row("  median, imh", float(np.median(imh)), "mrad")


def golden() -> Iterator[Row]:
    for scheme in SCHEMES:
        began, used = time.perf_counter(), time.process_time()
        _plaza1(scheme, "golden")
        yield Row(f"plaza1, {scheme}, golden", time.perf_counter() - began, "s", 60)
        yield Row("  processor time", time.process_time() - used, "s")


def rtl() -> Iterator[Row]:
    for scheme in SCHEMES:
        result = _plaza1(scheme, "rtl")
        yield Row(f"plaza1, {scheme}, rtl: position RMSE", 1000 * result.position_rmse, "mm", 340)
        yield Row("  steps equal to golden", result.steps - result.verification.mismatches, "", at_least=result.steps)


def _plaza1(scheme: str, engine: str):
    parameters = {name: float(value) for name, value in (pair.split("=") for pair in PLAZA1.split())}
    design = pfgen.Design("range_odometry", scheme=scheme, lanes=4, parameters=parameters)
    return pfgen.run(design, Path(os.environ["PFGEN_DATA"], "plaza1.csv"), engine=engine, keep=False)


def main() -> int:
    parts = {part.__name__: part for part in (periods, route, bearings, golden, rtl)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)} (default: all)")
    names = chosen(parser, parser.parse_args().parts, parts, "parts")
    verdicts = []
    for name in names:
        if name in ("golden", "rtl") and not os.environ.get("PFGEN_DATA"):
            print(f"{name} is left out: PFGEN_DATA does not name the folder of real recordings")
            continue
        for row in parts[name]():
            print(row, flush=True)
            verdicts.append(row.met)
    return int(not all(verdicts))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pfgen.PfgenError as error:
        sys.exit(str(error))
