from collections.abc import Iterator

import pfgen
from published.bench import Bench, position_error
from published.verdicts import Check, Claim, lower, ratio_at_most

TITLE = "IIMH"
SOURCE = "doi:10.5829/ije.2020.33.12c.07."

MODEL = "constant_velocity"
CLOCK_KHZ = 60_000
CLOCKS = {1: 1000, 4: 345}
AREA = {1: ((2728, 4398, 3662), 12, 7), 4: ((10712, 18395, 15641), 17, 27)}
"""By PEs: three logic counts in an unknown order, block RAMs and DSPs."""


def claims(bench: Bench) -> Iterator[Claim]:
    designs = {pes: pfgen.Design(MODEL, scheme="iimh", lanes=pes, outputs="mean") for pes in CLOCKS}
    yield speed(bench, designs)
    yield area(designs)
    yield from accuracy(bench)


def speed(bench: Bench, designs: dict) -> Claim:
    periods = [found["period"] for found in bench.simulate(list(designs.values()))]
    return Claim(
        "At 60 MHz it runs at 60 kHz with one PE, and at 174 kHz with four",
        f"`{MODEL} --outputs mean`, simulated. The paper gives no particle count with these rates; we take 1,024. Its "
        "formula counts only the essential particles, but every particle must be moved and weighed, so at one particle "
        "a clock a single PE needs at least 1,024 clocks.",
        [
            Check(
                f"{_pes(pes)}: at most {most:,} clocks",
                f"{period:,} clocks, {CLOCK_KHZ / period:.1f} kHz",
                period <= most,
            )
            for (pes, most), period in zip(CLOCKS.items(), periods, strict=True)
        ],
    )


def area(designs: dict) -> Claim:
    checks = []
    for pes, (logic, brams, dsps) in AREA.items():
        used = pfgen.synthesise(designs[pes], "xc5v").total
        for name, count in (("LUTs", used.luts), ("flip-flops", used.ffs)):
            passed = True if count <= min(logic) else False if count > max(logic) else None
            checks.append(Check(f"{_pes(pes)}: {name} within {min(logic):,} to {max(logic):,}", f"{count:,}", passed))
        for name, count, most in (("block RAMs", used.brams, brams), ("DSPs", used.dsps, dsps)):
            checks.append(Check(f"{_pes(pes)}: at most {most} {name}", f"{count:g}", count <= most))
    return Claim(
        "It fits the Virtex-5 resources that the paper lists",
        "The same two cores, through Yosys for `xc5v`, not the vendor's tools. We cannot tell which of the paper's "
        "three logic counts is which, so a count passes only below the least and fails only above the greatest.",
        checks,
    )


def accuracy(bench: Bench) -> Iterator[Claim]:
    runs = bench.runs(60)
    found = bench.filter(MODEL, {}, [("iimh", 1024), ("iimh", 32), ("systematic", 1024), ("systematic", 32)], runs, 100)
    error = {case: position_error(accuracy) for case, accuracy in found.items()}
    exact = found["iimh", 1024].kalman_rmse
    kalman = (exact["x"] ** 2 + exact["y"] ** 2) ** 0.5
    method = f"Position RMSE on `{MODEL}`, one PE, {runs} runs of 100 steps."
    yield Claim(
        "Its RMSE is 25% below systematic resampling's",
        f"{method} No filter can beat the Kalman filter on this model.",
        [
            ratio_at_most(
                "At most 0.75 of `systematic`, 1,024 particles", error["iimh", 1024], error["systematic", 1024], 0.75
            )
        ],
        [
            ratio_at_most("The same, 32 particles", error["iimh", 32], error["systematic", 32], 0.75),
            ratio_at_most(
                "The Kalman filter itself is at most 0.75 of `systematic`", kalman, error["systematic", 1024], 0.75
            ),
        ],
    )
    yield Claim(
        "It tracks better with 1,024 particles than with 32",
        method,
        [lower("Lower at 1,024", error["iimh", 1024], error["iimh", 32])],
    )


def _pes(count: int) -> str:
    return f"{count} PE{'s' * (count > 1)}"
