"""Counts out the parents of a step in which each has several children."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.timer import after


class Rounds(wiring.Component):
    """A `Pacer` that goes through the `slots` `count` times. `begin` comes one clock before each round's first slot."""

    latency = Pacer.latency

    def __init__(self, slots: int, count: int, interval: int) -> None:
        self._slots = slots
        self._count = count
        self._interval = interval
        super().__init__({"start": In(1), "begin": Out(1), "valid": Out(1), "last": Out(1), "slot": Out(range(slots))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pacer = pacer = Pacer(self._slots, self._interval)
        done = Signal(range(self._count))
        final = done == self._count - 1
        ending = pacer.valid & pacer.last
        with m.If(ending):
            m.d.sync += done.eq(Mux(final, 0, done + 1))
        m.d.comb += [
            self.begin.eq(self.start | after(m, ending & ~final, "again", self._interval - 1)),
            pacer.start.eq(self.begin),
            self.valid.eq(pacer.valid),
            self.last.eq(pacer.last & final),
            self.slot.eq(pacer.slot),
        ]
        return m
