"""Decides when a packet's step may start."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.filters import RECALL_CLOCKS
from pfgen.core.input_packet import FILTER, RESTART, filter_format
from pfgen.design import Design
from pfgen.hdl.filters.memory import admitted_signature
from pfgen.hdl.lib.latency import require_in_time, require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.lib.timer import Timeline, after
from pfgen.hdl.ports import shape_of

_TO_START = 3
"""Clocks from the last one in which a filter is seen to be busy, plus one, to its `start`: to note, decide and take."""


class Admission(wiring.Component):
    """Holds a packet's last transfer until its filter is free, and keeps track of the steps under way.

    | Port | |
    |---|---|
    | `ready`, `store`, `word` | `store` takes the `word`, and may be high only with `ready` |
    | `holding` | From the next clock until that of the step's `start` |
    | `loaded` | Rises after a reset, once every filter is marked as due for a restart |
    | `admitted` | To the model |
    | `due` | Pulses with each packet's estimate, which is for `filter`. If that is `unknown` there was no step |

    `ready` must not depend on the word, so a packet is accepted first and looked at afterwards.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._timing = design, design.interleaved
        outputs = dict.fromkeys(("ready", "holding", "loaded", "due", "unknown"), Out(1))
        super().__init__(
            {
                "store": In(1),
                "word": In(design.input_packet.width),
                "admitted": Out(admitted_signature(design)),
                "filter": Out(shape_of(filter_format(design.filters))),
                **outputs,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timing, plan, admitted = self._timing, self._timing.interleaving, self.admitted
        number = admitted.packet[FILTER]
        steps = Timeline(m, delayed(m, admitted.finish, "left", flag=True), timing.spacing)
        cleared, is_new = self._is_new(m)
        under_way = self._under_way(m, steps)
        busy = delayed(m, Cat(live & (other == number) for live, other in under_way).any(), "busy")
        any_busy = delayed(m, Cat(live for live, _ in under_way).any(), "any_busy")
        unknown = delayed(m, self._is_unknown(number), "unknown")

        require_latency("Admission", stated=plan.admission_clocks, built=1 + plan.read_clocks + 2)
        require_in_time("What is stored for a filter", ready=RECALL_CLOCKS, needed=plan.read_clocks + 1)
        looked_up = delayed(m, self.store, "looked_up", plan.read_clocks, flag=True)
        drawn = after(m, admitted.begin, "drawn", plan.restart_clocks - 1)
        waiting = Signal()
        m.d.sync += [admitted.begin.eq(0), admitted.take.eq(drawn), admitted.finish.eq(drawn)]
        with m.If(looked_up):
            m.d.sync += waiting.eq(1)
        with m.Elif(waiting & unknown):
            m.d.sync += [waiting.eq(0), admitted.finish.eq(1)]
        with m.Elif(waiting & (is_new | admitted.packet[RESTART])):
            with m.If(~any_busy):
                m.d.sync += [waiting.eq(0), admitted.begin.eq(1), admitted.restart.eq(1)]
        with m.Elif(waiting & ~busy):
            m.d.sync += [waiting.eq(0), admitted.take.eq(1), admitted.finish.eq(1)]

        with m.If(admitted.finish):
            m.d.sync += [self.holding.eq(0), admitted.restart.eq(0)]
        with m.If(cleared | steps.at(timing.spacing - plan.admission_clocks - 1)):
            m.d.sync += self.ready.eq(1)
        with m.If(self.store):
            m.d.sync += [admitted.packet.eq(self.word), self.holding.eq(1), self.ready.eq(0)]

        owed = steps.carry(Cat(number, unknown), 0, timing.estimate_clock, "owed")
        m.d.comb += [self.due.eq(steps.at(timing.estimate_clock)), Cat(self.filter, self.unknown).eq(owed)]
        return m

    def _is_unknown(self, number: Value) -> Value:
        return number >= self._design.filters if self._design.filters < 1 << len(number) else Const(0)

    def _is_new(self, m: Module) -> tuple[Value, Value]:
        """A pulse when all filters have been marked after a reset, and whether the packet is its filter's first."""
        filters, number = self._design.filters, self.admitted.packet[FILTER]
        m.submodules.started = started = ram(1, filters)
        swept = Signal(range(filters))
        cleared = ~self.loaded & (swept == filters - 1)
        with m.If(cleared):
            m.d.sync += self.loaded.eq(1)
        with m.Elif(~self.loaded):
            m.d.sync += swept.eq(swept + 1)
        write(m, started, Mux(self.loaded, number, swept), self.loaded, ~self.loaded | self.admitted.begin)
        return cleared, ~read(m, started, number, "started", self._timing.interleaving.read_clocks)

    def _under_way(self, m: Module, steps: Timeline) -> list[tuple[Value, Value]]:
        """Whether each place holds a filter that may not start again yet, and its number. They move on as they age."""
        spacing, last = self._timing.spacing, self._timing.loop - _TO_START - 1
        places: list[tuple[Value, Value]] = []
        number = self.admitted.packet[FILTER]
        for clock in range(0, last, spacing):
            enters, leaves = steps.at(clock), steps.at(min(clock + spacing, last))
            live = Signal(name=f"live{len(places)}")
            m.d.sync += live.eq(enters | (live & ~leaves))
            number = steps.carry(number, clock, clock + 1, "filter")
            places.append((live, number))
        return places
