"""A clock from a PLL, and a reset that waits for it."""

import math
from typing import Any

from amaranth.hdl import ClockDomain, ClockSignal, Const, Elaboratable, Instance, Module, ResetSignal, Signal, Value
from amaranth.lib import cdc, io

from pfgen.synth.families.family import Pll

SETTLING_MICROSECONDS = 15
"""An iCE40's block RAMs read as zero for some 3 µs after it is configured."""


class ResetAfterLock(Elaboratable):
    """`reset` is high from power-up until the asynchronous `steady` has been high for `clocks` on end.

    It is a register of `domain`, so every path from it is timed.
    """

    def __init__(self, steady: Value, clocks: int, domain: str) -> None:
        self._steady = steady
        self._clocks = clocks
        self._domain = domain
        self.reset = Signal(init=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        steady = Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self._steady, steady, o_domain=self._domain)
        waited = Signal(self._clocks.bit_length() + 1)
        settled = waited[-1]
        with m.If(~steady):
            m.d[self._domain] += waited.eq(0)
        with m.Elif(~settled):
            m.d[self._domain] += waited.eq(waited + 1)
        m.d[self._domain] += self.reset.eq(~settled)
        return m


class PllClock(Elaboratable):
    """Drives the domain `sync` from the platform's oscillator. Losing lock resets it, as does a reset button."""

    def __init__(self, pll: Pll) -> None:
        self._pll = pll

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        clock, locked = self._add_pll(m, platform.request(platform.default_clk, dir="-"))
        pressed: Value = Const(0)
        if platform.default_rst is not None:
            m.submodules.reset_pin = button = io.Buffer("i", platform.request(platform.default_rst, dir="-"))
            pressed = button.i
        m.domains.starting = starting = ClockDomain(reset_less=True, local=True)
        clocks = math.ceil(SETTLING_MICROSECONDS * self._pll.mhz)
        m.submodules.timer = timer = ResetAfterLock(locked & ~pressed, clocks, starting.name)
        m.d.comb += [starting.clk.eq(clock), ClockSignal().eq(clock), ResetSignal().eq(timer.reset)]
        return m

    def _add_pll(self, m: Module, oscillator: io.PortLike) -> tuple[Signal, Signal]:
        pll = self._pll
        if pll.takes_pad:
            reference = oscillator.io
        else:
            m.submodules.clock_pin = pin = io.Buffer("i", oscillator)
            reference = pin.i
        output, locked = Signal(name="pll_clock"), Signal()
        pins = {f"i_{pll.reference}": reference, f"o_{pll.output}": output, f"o_{pll.locked}": locked}
        if pll.feedback:
            source, sink = pll.feedback
            pins[f"i_{sink}"] = pins.setdefault(f"o_{source}", Signal(name="feedback"))
        m.submodules.pll = Instance(pll.cell, **pll.settings, **pins)
        if pll.output_buffer is None:
            return output, locked
        buffered = Signal(name="buffered_clock")
        m.submodules.clock_buffer = Instance(pll.output_buffer, i_I=output, o_O=buffered)
        return buffered, locked
