"""Counts out a step's parents, no faster than the model can take them."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Pacer(wiring.Component):
    """After `start`, pulses `valid` `count` times, `interval` clocks apart, the first in the next clock.

    `slot` counts the pulses from 0, and `last`, which counts only with `valid`, marks the final one. All three
    come straight from registers.
    """

    latency = 1

    def __init__(self, count: int, interval: int = 1) -> None:
        self._count = count
        self._interval = interval
        super().__init__({"start": In(1), "valid": Out(1), "last": Out(1), "slot": Out(range(count))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        final = Signal(init=self._count == 1)
        with m.If(self.start):
            m.d.sync += [self.slot.eq(0), final.eq(self._count == 1)]
        with m.Elif(self.valid):
            m.d.sync += [self.slot.eq(self.slot + 1), final.eq(self.slot == self._count - 2)]
        m.d.comb += self.last.eq(final)

        more = self.valid & ~final
        if self._interval == 1:
            m.d.sync += self.valid.eq(self.start | more)
            return m

        wait = Signal(range(self._interval))
        with m.If(more):
            m.d.sync += wait.eq(self._interval - 1)
        with m.Elif(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        m.d.sync += self.valid.eq(self.start | (wait == 1))
        return m
