"""The ways to turn a log's rows into estimates."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Any

from pfgen.design import Design
from pfgen.errors import unknown_name
from pfgen.formats.estimate import Estimate
from pfgen.link.protocol import Protocol
from pfgen.logs import Row

if TYPE_CHECKING:
    from pfgen.golden.exact.filter import GoldenFilter
    from pfgen.sim.core.scoreboard import Verification

SOFTWARE_ENGINES = ("float", "golden")
ENGINES = (*SOFTWARE_ENGINES, "rtl")

Estimates = Generator[tuple[Row, Estimate], None, None]


class Engine:
    """Filters one log, a row at a time. Closing `estimates` early releases whatever it holds."""

    name: str
    verification: Verification | None = None
    """Set, once the rows have ended, by an engine that checks itself against golden."""
    fixed_point = False
    golden: GoldenFilter | None = None
    """Of a fixed-point engine that has one: it has just run the step of the latest estimate."""

    def estimates(self, rows: Iterable[Row]) -> Estimates:
        raise NotImplementedError


class SoftwareEngine(Engine):
    def __init__(self, name: str, step: Callable[[Any], Estimate]) -> None:
        self.name = name
        self._step = step

    def estimates(self, rows: Iterable[Row]) -> Estimates:
        for row in rows:
            yield row, self._step(row.values)


class GoldenEngine(SoftwareEngine):
    fixed_point = True

    def __init__(self, design: Design) -> None:
        from pfgen.golden.exact.filter import GoldenFilter

        self.golden = GoldenFilter(design)
        super().__init__("golden", self.golden.step)


class RtlEngine(Engine):
    """The exported Verilog in a simulator, at full speed, with golden in lockstep. The estimates are the core's."""

    name = "rtl"
    fixed_point = True

    def __init__(self, design: Design, simulator: str) -> None:
        from pfgen.golden.exact.filter import GoldenFilter
        from pfgen.sim.simulator.simulators import require

        self.golden = self._golden = GoldenFilter(design)
        require(simulator)
        self._design = design
        self._simulator = simulator

    def estimates(self, rows: Iterable[Row]) -> Estimates:
        from pfgen.sim.core.scoreboard import Scoreboard
        from pfgen.sim.core.simulated_core import Step, look_ahead, open_core

        design = self._design
        scoreboard = Scoreboard(design)
        long_run, steps = look_ahead(design, (Step(row, design.encode(row.values)) for row in rows))
        count = 0
        with open_core(design, simulator=self._simulator, long_run=long_run) as core:
            for step, bits in core.run(steps):
                count += 1
                yield step.tag, design.decode(scoreboard.check(count, bits, self._golden.step_packet(step.transfers)))
            self.verification = scoreboard.result(self._simulator, count, core.timing())


class BoardEngine(Engine):
    """A board on a serial port. Each log starts the board's filter afresh."""

    name = "board"
    fixed_point = True

    def __init__(self, design: Design, port: str, timeout: float) -> None:
        self._design = design
        self._protocol = Protocol(design)
        self._port = port
        self._timeout = timeout

    def estimates(self, rows: Iterable[Row]) -> Estimates:
        from pfgen.link.host import open_link

        with open_link(self._port, self._protocol, self._timeout) as link:
            for row in rows:
                yield row, self._design.decode(link.step(self._design.encode(row.values)))


def make_engine(name: str, design: Design, simulator: str) -> Engine:
    """Each engine is imported only when it is chosen: the float one needs neither the compiler nor Amaranth."""
    if name == "float":
        from pfgen.golden.reference.filter import FloatFilter

        return SoftwareEngine(name, FloatFilter(design).step)
    if name == "golden":
        return GoldenEngine(design)
    if name == "rtl":
        return RtlEngine(design, simulator)
    raise unknown_name("engine", name, ENGINES)
