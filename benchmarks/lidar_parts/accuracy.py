"""How well golden finds a robot, and whether the Verilog equals it."""

import math
import shutil
import statistics
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from PIL import Image

import pfgen
from lidar_parts import Check, at_most, data, intel, intel_core, mrclam6, rows_of
from pfgen.golden.exact.filter import GoldenFilter
from support.real_logs import INTEL, INTEL_ROBOT

RECOVERY = "recovery_slow=0.01 recovery_fast=0.3"
KIDNAPPED_AFTER = 100
SEEDS = range(8)


def track() -> Iterator[Check]:
    for name, design, log, limit in (
        ("intel, 20 cm", intel_core(30), "intel.csv", 0.078),
        ("intel, 5 cm", intel(f"{INTEL} cell=0.05 field_bits=4"), "intel.csv", 0.070),
        ("mrclam6", mrclam6(), "mrclam6.csv", 0.27),
    ):
        yield at_most(name, pfgen.run(design, data(log), keep=False).position_rmse, limit, "m")
    found = pfgen.run(intel(INTEL_ROBOT), data("intel_bag")).estimates
    # The bag's first scan comes before the log's first row.
    pairs = zip(found["x"][1:], found["y"][1:], rows_of(intel(), "intel.csv"), strict=False)
    squares = [(x - row.truth["x"]) ** 2 + (y - row.truth["y"]) ** 2 for x, y, row in pairs]
    yield at_most("intel_bag", math.sqrt(statistics.mean(squares)), 0.08, "m")


def recover() -> Iterator[Check]:
    runs = [_golden(_recovering(seed=seed), "intel_kidnapped.csv") for seed in SEEDS]
    yield _median("Kidnapped", [_steps_astray(run) - KIDNAPPED_AFTER for run in runs], 30)
    before = max(run["doubt"][:KIDNAPPED_AFTER].max() for run in runs)
    after = min(run["doubt"][KIDNAPPED_AFTER:][:5].max() for run in runs)
    peak = f"{after:.2f}; at most {before:.2f} before"
    yield Check("Least peak of `doubt` within 5 steps", peak, "a rise", after > before)
    runs = [_golden(_recovering("anywhere=1", seed=seed), "intel.csv") for seed in SEEDS]
    yield _median("From anywhere", list(map(_steps_astray, runs)), 60)


def simulate() -> Iterator[Check]:
    results = {
        "intel": pfgen.run(intel_core(30), data("intel.csv"), engine="rtl"),
        "Kidnapped": pfgen.run(_recovering(), data("intel_kidnapped.csv"), engine="rtl"),
        "From anywhere": pfgen.run(_recovering("anywhere=1"), data("intel_kidnapped.csv"), engine="rtl"),
    }
    for name, result in results.items():
        yield at_most(f"{name}, {result.steps} steps", result.verification.mismatches, 0, "mismatches")
    yield _second_map(steps=20)


def _recovering(settings: str = "", **options) -> pfgen.Design:
    return intel_core(30, f"{RECOVERY} {settings}", particles=2048, **options)


def _golden(design: pfgen.Design, log: str) -> dict[str, np.ndarray]:
    """Each step's miss in metres, and its doubt. `pfgen.run` would spend as long again comparing with float."""
    step, rows = GoldenFilter(design).step, rows_of(design, log)
    pairs = [(step(row.values), row.truth) for row in rows]
    misses = [math.hypot(estimate["x"] - truth["x"], estimate["y"] - truth["y"]) for estimate, truth in pairs]
    return {"miss": np.array(misses), "doubt": np.array([estimate["doubt"] for estimate, _ in pairs])}


def _steps_astray(run: Mapping[str, np.ndarray]) -> int:
    """The last step that is more than a metre out."""
    return int((np.flatnonzero(run["miss"] > 1) + 1).max(initial=0))


def _median(name: str, steps: list[int], limit: int) -> Check:
    median = statistics.median(steps)
    return Check(name, f"{median:g} steps ({min(steps)} to {max(steps)})", f"≤ {limit}", median <= limit)


def _second_map(steps: int) -> Check:
    """A core built for the building's mirror image runs, is given the real map, and is restarted."""
    wanted = intel_core(30)
    rows = rows_of(wanted, "intel.csv")[:steps]
    expected = pfgen.run(wanted, [row.values for row in rows], engine="rtl").estimates
    with tempfile.TemporaryDirectory() as folder:
        Image.open(data("intel_map.pgm")).transpose(Image.Transpose.FLIP_LEFT_RIGHT).save(Path(folder, "intel_map.pgm"))
        built = wanted.replace(parameters={"map": shutil.copyfile(data("intel_map.yaml"), Path(folder, "map.yaml"))})
        with pfgen.emulate(built) as board, pfgen.connect(built, board.port, timeout=600) as core:

            def mismatches() -> int:
                estimates = [core.step(row.values) for row in rows]
                return sum(
                    any(estimate[column] != expected[column][at] for column in wanted.estimate_columns)
                    for at, estimate in enumerate(estimates)
                )

            before = mismatches()
            core.load(map=data("intel_map.yaml"))
            core.restart()
            after = mismatches()
    measured = f"{after} mismatches; {before} before loading"
    return Check(f"A second map, {steps} steps", measured, "≤ 0", after == 0 < before)
