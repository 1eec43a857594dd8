from collections.abc import Iterator

import pfgen
from published.bench import Bench
from published.verdicts import Check, Claim, matches

TITLE = "IMH"
SOURCE = (
    "Sankaranarayanan, Chellappa and Srivastava, "
    "*Algorithmic and Architectural Design Methodology for Particle Filters in Hardware*."
)

SLOW_MODEL = "clutter"


def claims(bench: Bench) -> Iterator[Claim]:
    yield accuracy(bench)
    yield latency(bench)
    yield replication(bench)


def accuracy(bench: Bench) -> Claim:
    runs, checks = bench.runs(600), []
    for sd in (0.01, 0.005):
        cases = [("imh", 1024), ("systematic", 1024)]
        imh, standard = bench.filter("bearings", {"bearing_sd": sd}, cases, runs, 100).values()
        for state in imh.rmse:
            checks.append(matches(f"`bearing_sd` = {sd}: RMSE of `{state}`", imh.rmse[state], standard.rmse[state]))
    return Claim(
        "Its bearings-only estimates match the standard filter's",
        f"`imh` must match `systematic` on `bearings`, with 1,024 particles, over {runs} runs of 100 steps. With the "
        "smaller process noise, either filter sometimes loses the track.",
        checks,
    )


def latency(bench: Bench) -> Claim:
    shapes = [(64, 8), (64, 32), (1024, 32)]
    designs = [pfgen.Design("bearings", particles=q, lanes=1, scheme=f"imh:burn_in={burn}") for q, burn in shapes]
    return Claim(
        "Latency is (burn-in + Q − 1)·max(Td, Tp, Tw) + Kp + Kw + Td",
        "`bearings`, one chain, simulated. Td is 1 clock. The formula leaves out the fetch of the first parent and the "
        "estimator, so it holds if the core takes the same number of clocks more at every size.",
        _same_excess(bench, designs, [f"Q = {q:,}, burn-in {burn}" for q, burn in shapes], _formula),
    )


def replication(bench: Bench) -> Claim:
    single = pfgen.Design(SLOW_MODEL, particles=16, lanes=1, scheme="imh", outputs="mean")
    interval = single.datapath.interval
    sizes = [16, 48]
    designs = [single.replace(particles=size, scheme=f"imh:replicas={interval}") for size in sizes]
    alone, copied = (found["latency"] for found in bench.simulate([single, designs[0]]))
    labels = [f"R = {interval}, Q = {size:,}" for size in sizes]
    return Claim(
        "R = max(Tp, Tw)/Td copies of the proposal and weight bring it down to Kp + Kw + (Q + burn-in)·Td",
        f"`{SLOW_MODEL}`, whose weight takes {interval} clocks a particle; one chain, simulated.",
        [
            *_same_excess(bench, designs, labels, lambda d: d.datapath.latency + d.particles + d.scheme.burn_in),
            Check("The copies shorten the step at Q = 16", f"{copied:,} clocks against {alone:,}", copied < alone),
        ],
    )


def _formula(design: pfgen.Design) -> int:
    return (design.scheme.burn_in + design.particles - 1) * design.datapath.interval + design.datapath.latency + 1


def _same_excess(bench: Bench, designs: list, labels: list[str], formula) -> list[Check]:
    """The first design sets the excess, and each of the others is a test of it."""
    latencies = [found["latency"] for found in bench.simulate(designs)]
    excesses = [clocks - formula(design) for clocks, design in zip(latencies, designs, strict=True)]
    return [
        Check(
            f"{label}: the same excess as at {labels[0]} ({excesses[0]:,} clocks)",
            f"{clocks:,} clocks, which is the formula + {excess:,}",
            excess == excesses[0],
        )
        for label, clocks, excess in zip(labels[1:], latencies[1:], excesses[1:], strict=True)
    ]
