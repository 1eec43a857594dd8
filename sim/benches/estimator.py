"""The estimator against golden: every output, and the clock in which it comes."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import FLAGS_CLOCK, LEAST_GAP, Schedule
from pfgen.formats.estimate import Flags
from pfgen.formats.fixed_point import Format
from pfgen.golden.exact.estimator.summary import summarise
from pfgen.graph.algebra import LAST_STEP
from pfgen.hdl.estimator.summary import Summary
from pfgen.sim.benches.scaler import hard_log_weights
from pfgen.sim.block.harness import run_block
from pfgen.sim.block.trace import expect_equal

_STEP_NUMBERS = (1, 2, 3, 5, 6, 512, 513, 544, 545, 577, 1000, 2**20, LAST_STEP)


@dataclass(frozen=True)
class Step:
    values: NDArray[np.int64]
    log_weights: NDArray[np.int64]
    observed: bool
    log_offset: int
    flags: int


def hard_values(rng: np.random.Generator, number_format: Format, shape: tuple[int, ...]) -> NDArray[np.int64]:
    """A cloud of any size, from one code to the whole range, often at an end of the range."""
    lowest, highest = number_format.lowest, number_format.highest
    centre = rng.choice([lowest, highest, 0, *rng.integers(lowest, highest, 3)])
    spread = rng.choice([0, 2, 2 ** rng.uniform(0, number_format.width), 2 ** (number_format.width + 3)])
    codes = np.rint(rng.normal(centre, spread, shape)).astype(np.int64)
    return (codes - lowest) % (highest - lowest + 1) + lowest if number_format.angle else codes.clip(lowest, highest)


def hard_steps(plan: Plan, rng: np.random.Generator, rounds: int) -> list[Step]:
    steps = []
    for _ in range(rounds):
        for log_weights in hard_log_weights(rng, plan.lanes, plan.most):
            count = rng.choice([plan.fewest, plan.most, int(rng.integers(plan.fewest, plan.most + 1))])
            formats = plan.stored.values()
            values = np.array([hard_values(rng, f, (plan.lanes, count)) for f in formats])
            log_offset = int(rng.integers(plan.log_offset.lowest, plan.log_offset.highest))
            steps.append(Step(values, log_weights[:, :count], rng.random() < 0.8, log_offset, int(rng.integers(4))))
    return steps


def check_estimator(
    plan: Plan, *, period: int = 0, counted: bool = False, seed: int = 0, rounds: int = 1, simulator: str = "icarus"
) -> None:
    """Run hard steps `period` apart, or as close as can be, some with gaps, after a reset in mid-step.

    If `counted`, the steps have numbers in no order, as those of several filters do.
    """
    rng = np.random.default_rng(seed)
    schedule = Schedule(plan)
    steps = hard_steps(plan, rng, rounds)
    period = period or schedule.min_period
    stimulus, lasts = _stimulus(plan, schedule, period, rng, steps)
    numbers = np.arange(1, len(steps) + 1)
    if counted:
        stimulus["status.step"] = rng.integers(1, LAST_STEP, len(stimulus["rst"]))
        numbers = stimulus["status.step"][lasts] = rng.choice(_STEP_NUMBERS, len(steps))
    trace = run_block(Summary(plan, period, counted=counted), stimulus, simulator=simulator)
    trace = trace.at(trace.clocks > np.flatnonzero(stimulus["rst"])[0])
    golden = [
        summarise(plan, s.values, s.log_weights, observed=s.observed, log_offset=s.log_offset, flags=s.flags, step=step)
        for step, s in zip(numbers.tolist(), steps, strict=True)
    ]

    totals, estimates = trace.when("totals.valid"), trace.when("estimate.valid")
    for rows, latency in ((totals, schedule.totals), (estimates, schedule.latency)):
        expect_equal("clock", rows.clocks, lasts + latency)
    for rows in (totals, trace.at(totals.clocks - trace.clocks[0] + period - 1)):
        rows.expect({"totals.log_mean": [g.totals.log_mean for g in golden]})
    if plan.gives_lane_sums:
        summed = trace.when("totals.summed")
        expect_equal("clock", summed.clocks, lasts + schedule.lane_sums)
        summed.expect({"totals.lane_sums": [g.totals.lane_sums for g in golden]})
    if plan.gives_ess:
        sample_sizes = trace.when("totals.ess_valid")
        expect_equal("clock", sample_sizes.clocks, lasts + schedule.log_ess)
        sample_sizes.expect({"totals.log_ess": [g.totals.log_ess for g in golden]})
    words = [int(word) for word in estimates["estimate.word"]], [g.word for g in golden]
    for field in plan.packet.fields:
        expect_equal(field.name, *(np.array([plan.packet.unpack(w)[field.name] for w in ws], object) for ws in words))
    expect_equal("estimate.word", *(np.array(side, object) for side in words))


def _stimulus(
    plan: Plan, schedule: Schedule, period: int, rng: np.random.Generator, steps: list[Step]
) -> tuple[dict[str, NDArray[Any]], NDArray[np.int64]]:
    """Inputs that are noise wherever they should not matter, and the clock of each step's last particle."""
    reset = plan.fewest + schedule.latency // 2
    times: list[NDArray[np.int64]] = []
    last = reset
    for step in steps:
        clocks = np.cumsum(rng.integers(1, rng.choice([2, 2, 4]), step.log_weights.shape[1]))
        earliest = last + (LEAST_GAP if times else 1) - clocks[0]
        times.append(clocks + max(earliest, last + period - clocks[-1] if times else 0))
        last = times[-1][-1]
    length = last + schedule.latency + period

    pins: dict[str, NDArray[Any]] = defaultdict(lambda: rng.integers(2, size=length))
    pins["rst"] = np.arange(length) == reset
    pins["weighted.valid"] = np.arange(length) <= reset
    pins["weighted.last"][: reset + 1] = np.arange(reset + 1) == plan.fewest - 1
    pins["weighted.log_weight"] = rng.integers(-(2**16), 2**16, (length, plan.lanes))
    sources = [(f"weighted.state.s{i}", 0) for i in range(len(plan.states))]
    sources += [(f"derived.s{i}", plan.derived_latency) for i in range(len(plan.derived))]
    for (name, _), f in zip(sources, plan.stored.values(), strict=True):
        pins[name] = rng.integers(f.lowest, f.highest + 1, (length, plan.lanes))

    for step, clocks in zip(steps, times, strict=True):
        last = clocks[-1]
        pins["weighted.valid"][clocks] = True
        pins["weighted.last"][clocks] = clocks == last
        pins["weighted.log_weight"][clocks] = step.log_weights.T
        for (name, lag), values in zip(sources, step.values, strict=True):
            pins[name][clocks + lag] = values.T
        pins["status.observed"][last] = step.observed
        pins["status.log_offset"][last] = step.log_offset
        pins["status.saturated"][last + FLAGS_CLOCK] = bool(step.flags & Flags.SATURATED)
        pins["status.lost"][last + FLAGS_CLOCK] = bool(step.flags & Flags.LOST)
    return dict(pins), np.array([clocks[-1] for clocks in times])
