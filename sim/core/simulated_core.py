"""A whole core's exported Verilog in a simulator, seen as a stream of steps."""

import contextlib
import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pfgen.core.streams import Streams
from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.hdl.verilog import export
from pfgen.interface.clocks import start_clocks
from pfgen.sim.core import drivers
from pfgen.sim.core.stream_bench import CORE, bench_words, stream_bench
from pfgen.sim.core.traffic import Traffic
from pfgen.sim.simulator import simulators
from pfgen.sim.simulator.session import Session, simulate
from pfgen.support import progress

T = TypeVar("T")

LONG_RUN_CLOCKS = 200_000
"""From about here, the time that the C++ optimiser takes is won back."""


class Step(NamedTuple):
    tag: Any
    """The caller's own note of which step this is."""
    transfers: Sequence[int]
    stalling: bool = False
    """Whether both streams stall at random around this step."""


class SimulatedCore:
    def __init__(self, session: Session, streams: Streams, traffic: Traffic | None = None) -> None:
        """A core of several filters needs a `traffic`."""
        self._traffic = traffic
        self._session = session
        self._streams = streams
        # Where TLAST is free, two steps in three leave it low, as within a DMA engine's buffer.
        self._lasts = itertools.cycle([True, False, False])

    def run(self, steps: Iterable[Step]) -> Iterator[tuple[Step, str]]:
        """Yield each step with the bits of its output, highest first, which may include X.

        A few steps are always on their way, so the simulator works while the caller does. If `steps` raises
        `PfgenError`, those are finished first.
        """
        sent: deque[Step] = deque()
        traffic = self._traffic
        errors: list[PfgenError] = []
        for step in until_error(steps, errors):
            self._send(step.transfers, step.stalling)
            sent.append(step)
            if len(sent) == (traffic.ahead if traffic else drivers.MAX_IN_FLIGHT):
                yield sent.popleft(), self._session.receive()
        self._session.send(("drain", traffic.rest() if traffic else 0))
        while sent:
            yield sent.popleft(), self._session.receive()
        if errors:
            raise errors[0]

    def interrupt(self, transfers: Sequence[int], after: int) -> None:
        """Start a step, and reset the core `after` clocks into it."""
        self._send(transfers, stalling=False)
        self._session.send(("reset", after))
        if self._traffic:
            self._traffic.reset()

    def timing(self) -> drivers.Timing:
        self._session.send(("measure",))
        timing: drivers.Timing = self._session.receive()
        return timing

    def _send(self, transfers: Sequence[int], stalling: bool) -> None:
        prompt = self._traffic.is_prompt(transfers[-1]) if self._traffic else True
        self._session.send(("step", bench_words(self._streams, transfers, next(self._lasts), prompt), stalling))


@contextlib.contextmanager
def open_core(
    design: Design,
    *,
    simulator: str = "verilator",
    long_run: bool = False,
    waveform: Path | None = None,
    verilog: str | None = None,
) -> Iterator[SimulatedCore]:
    """Build and start the design's core. `verilog` stands in for it, such as a netlist; its top module is `CORE`."""
    simulators.require(simulator)
    if verilog is None:
        with progress.task("Generating Verilog"):
            verilog = export.verilog(design, CORE)
    step_clocks = design.cycles_per_step + design.latency_cycles
    patience = patience_clocks(design)
    traffic = Traffic(design) if design.filters > 1 else None
    ahead = traffic.ahead if traffic else drivers.MAX_IN_FLIGHT
    bench = stream_bench(design.streams, patience, design.control != "none", ahead=ahead, settling=2 * step_clocks)
    with progress.task(f"Compiling for {simulator.capitalize()}"):
        build = simulators.build(verilog + bench, simulator, optimise=long_run, waveform=waveform is not None)
    with simulate(build, drivers.drive_core, step_clocks, design.seed, ahead, waveform=waveform) as session:
        yield SimulatedCore(session, design.streams, traffic)


def patience_clocks(design: Design) -> int:
    """A core that has made no transfer for this long has hung."""
    return 4 * (design.cycles_per_step + design.latency_cycles + design.particles) + 2 * start_clocks(design)


def look_ahead(design: Design, steps: Iterable[Step]) -> tuple[bool, Iterator[Step]]:
    """Whether the steps make a long run, found from no more of them than it takes; and all of them again."""
    rest = iter(steps)
    errors: list[PfgenError] = []
    head = []
    clocks = 0
    for step in until_error(rest, errors):
        head.append(step)
        clocks += max(design.cycles_per_step, len(step.transfers))
        if clocks >= LONG_RUN_CLOCKS:
            break
    if errors and not head:
        raise errors[0]

    def again() -> Iterator[Step]:
        yield from itertools.chain(head, rest)
        if errors:
            raise errors[0]

    return clocks >= LONG_RUN_CLOCKS, again()


def until_error(items: Iterable[T], errors: list[PfgenError]) -> Iterator[T]:
    """The items before a bad one, whose error goes to `errors`. Stopping early leaves `items` open."""
    try:
        for item in items:  # noqa: UP028 (`yield from` would close `items`)
            yield item
    except PfgenError as error:
        errors.append(error)
