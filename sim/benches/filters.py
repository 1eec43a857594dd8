"""Models and traffic for a core of several filters, and the check of its every clock."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pfgen.core.input_packet import FILTER, RESTART
from pfgen.design import Design
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.sampling import draw_rows
from pfgen.hdl.filter import Filter
from pfgen.language import Input, LogLikelihood, Model, Normal, Observation, State, Uniform, cos, minimum, sqrt, where
from pfgen.sim.block.harness import run_block
from pfgen.sim.block.trace import expect_equal

Row = Mapping[str, Any]


class Track(Model):
    """Linear and Gaussian. A restart opens the track about `opened_at`."""

    x = State(-64, 64)
    opened_at = Input(-32, 32)
    y = Observation(-64, 64)

    def start(self) -> dict[str, Any]:
        return {"x": Normal(self.opened_at, 2)}

    def move(self) -> dict[str, Any]:
        return {"x": Normal(0.9 * self.x, 1)}

    def observe(self) -> dict[str, Any]:
        return {"y": Normal(self.x, 1.5)}


class Restless(Model):
    """It counts steps, reads shared values in many stages, can be lost or saturate, and needs the leveller."""

    x = State(-6, 6)
    v = State(-4, 4)
    gain = Input(0.5, 4)
    y = Observation(-40, 40)

    def start(self) -> dict[str, Any]:
        return {"x": Normal(sqrt(self.gain), 1), "v": Uniform(-1, 1)}

    def move(self) -> dict[str, Any]:
        pushed = self.gain * cos(self.gain * self.v) + cos(1.2 * self.step) + minimum(self.step, 8) / 8
        return {"x": Normal(self.x / 2 + pushed, 1), "v": Normal(self.v / 2, 0.5)}

    def observe(self) -> dict[str, Any]:
        fit = self.gain + 3 * self.gain * self.x * (self.y - self.x / 2)
        return {"y": LogLikelihood(where(abs(self.y - self.x) < 20, fit, -math.inf))}

    def sample_observations(self, rng: np.random.Generator, step: int, state: Row) -> dict[str, Any]:
        return {"y": rng.choice([0.5, 3, 15, 39], p=[0.4, 0.3, 0.15, 0.15]) * rng.uniform(0.9, 1)}


def traffic(design: Design, steps: int, seed: int = 0, restarts: float = 0.1, rows: Sequence[Row] = ()) -> list[Row]:
    """Rows for the filters in random order. Some restart theirs, and some have no observation."""
    rng = np.random.default_rng(seed)
    schema = design.log_schema
    observations = {column.name for column in schema.observations} | {frame.name for frame in schema.frames}
    log: list[Row] = []
    for row in rows or draw_rows(design.system, steps, seed):
        absent = observations if rng.random() < 0.2 else set()
        controls = {FILTER: int(rng.integers(design.filters)), RESTART: int(rng.random() < restarts)}
        log.append({name: value for name, value in row.items() if name not in absent} | controls)
    return log


def sent_to(design: Design, number: int, packet: Sequence[int]) -> tuple[int, ...]:
    """The packet with another filter's number, which `Design.encode` might refuse."""
    layout = design.input_packet
    return (*packet[:-1], layout.pack(layout.unpack(packet[-1]) | {FILTER: number}))


def stated_clocks(design: Design, words: Sequence[int]) -> tuple[list[int], list[int]]:
    """When the manual says that each packet is accepted, and its estimate given, if neither stream stalls."""
    timing = design.interleaved
    accepted: list[int] = []
    given: list[int] = []
    began: dict[int, int] = {}
    clock = design.filters
    for word in words:
        fields = design.input_packet.unpack(word)
        number = fields[FILTER]
        accepted.append(clock)
        if number < design.filters:
            restarts = fields[RESTART] or number not in began
            earlier = given[-1:] if restarts else [began[number] + timing.latency]
            clock = max([clock, *(end - timing.latency + timing.repeat_period for end in earlier)])
            began[number] = clock = clock + restarts * timing.restart_clocks
        given.append(clock + timing.latency)
        clock += timing.period
    return accepted, given


def check_every_clock(design: Design, packets: Sequence[Sequence[int]], simulator: str = "icarus") -> None:
    """Packets of one transfer, offered as fast as they are taken, give golden's estimates in the stated clocks."""
    words = [word for (word,) in packets]
    accepted, given = stated_clocks(design, words)
    offered = np.repeat(np.array(words, dtype=object), np.diff([-1, *accepted]))
    stimulus: dict[str, Any] = {"i.payload.data": offered, "i.valid": np.ones(len(offered), int), "o.ready": 1}
    trace = run_block(Filter(design), stimulus, clocks=given[-1] + 2, simulator=simulator)
    expect_equal("accepted", trace.at(slice(len(offered))).when("i.ready").clocks, accepted)
    estimates = trace.when("o.valid")
    expect_equal("given", estimates.clocks, given)
    golden, layout = GoldenFilter(design), design.output_packet
    for step, (word, packet) in enumerate(zip(estimates["o.payload.data"], packets, strict=True)):
        got, wanted = layout.unpack(int(word)), layout.unpack(golden.step_packet(packet))
        assert got == wanted, f"Packet {step} gave {got}, and golden {wanted}."
