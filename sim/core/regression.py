"""The whole-core regression: the exported Verilog against golden, through stalls and a reset."""

import itertools
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pfgen.core.input_packet import FILTER, RESTART
from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.sim.core.scoreboard import Scoreboard, Verification
from pfgen.sim.core.simulated_core import SimulatedCore, Step, look_ahead, open_core

STEPS_BEFORE_RESET = 3


def run_regression(
    design: Design,
    rows: Iterable[Mapping[str, Any]],
    *,
    simulator: str = "verilator",
    waveform: Path | None = None,
    verilog: str | None = None,
    on_step: Callable[[int], object] = lambda step: None,
) -> Verification:
    """Run the first few rows at full speed, reset the core in mid-step, then run every row in spells of stalls.

    With a `waveform`, stop soon after the first mismatch, so that it is near the end of the file.
    """
    chance = random.Random(design.seed)
    steps = map(Step, itertools.count(1), map(design.encode, rows), _spells(chance))
    long_run, numbered = look_ahead(design, steps)
    head = list(itertools.islice(numbered, STEPS_BEFORE_RESET))
    if not head:
        raise PfgenError("The log has no rows, so there is nothing to verify.")
    opening = [head[index % len(head)].transfers for index in range(STEPS_BEFORE_RESET)]

    scoreboard = Scoreboard(design)
    with open_core(design, simulator=simulator, long_run=long_run, waveform=waveform, verilog=verilog) as core:
        # The same steps run again after the reset, so a fault that shows in both is counted only there.
        rehearsal = Scoreboard(design)
        golden, numbers = GoldenFilter(design), itertools.count(1)
        for burst in _bursts(design, opening):
            list(_compare(golden, core, [Step(next(numbers), packet) for packet in burst], rehearsal))
        core.interrupt(head[0].transfers, after=chance.randrange(design.latency_cycles // 4, design.latency_cycles))
        wanted = itertools.takewhile(
            lambda _: waveform is None or not scoreboard.mismatches, itertools.chain(head, numbered)
        )
        for count in _compare(GoldenFilter(design), core, wanted, scoreboard):
            on_step(count)
        return (scoreboard if scoreboard.mismatches else rehearsal).result(simulator, count, core.timing())


def _bursts(design: Design, packets: list[Sequence[int]]) -> list[list[Sequence[int]]]:
    """The runs of steps that show the core's clocks. Several filters are started first, and then take turns."""
    if design.filters == 1:
        return [packets]
    layout = design.input_packet

    def sent_to(number: int, packet: Sequence[int]) -> Sequence[int]:
        return (*packet[:-1], layout.pack(layout.unpack(packet[-1]) | {FILTER: number, RESTART: 0}))

    turns = list(map(sent_to, reversed(range(design.filters)), packets))
    highest = layout[FILTER].format.highest
    to_no_filter = [sent_to(highest, packets[0])] if highest >= design.filters else []
    return [[*turns, *to_no_filter], turns]


def _compare(golden: GoldenFilter, core: SimulatedCore, steps: Iterable[Step], scoreboard: Scoreboard) -> Iterator[int]:
    """Yield each step's number once it has been checked."""
    for step, bits in core.run(steps):
        scoreboard.check(step.tag, bits, golden.step_packet(step.transfers))
        yield step.tag


def _spells(chance: random.Random) -> Iterator[bool]:
    """Whether each step stalls. Spells of stalls fill the core's queue, and calm ones show its period."""
    for stalling in itertools.cycle([True, False]):
        yield from [stalling] * (chance.randint(5, 12) if stalling else chance.randint(3, 6))
