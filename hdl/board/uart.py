"""A UART: eight data bits, no parity, one stop bit, and `divisor` clocks a bit, which need not be whole."""

import itertools
import math

from amaranth.hdl import Array, Cat, Module, Signal, Value
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.link.protocol import BITS_PER_BYTE

BYTES = stream.Signature(8)
UNSTOPPABLE_BYTES = wiring.Signature({"valid": Out(1), "payload": Out(8)})


def _waits(divisor: float, first: float, bits_left: Value) -> tuple[int, Value | int]:
    """The clocks to wait, less one: for an event `first` bits into a byte, and for the event after each bit's own.

    Each event falls in the clock that holds its time, so no error builds up along the byte.
    """
    events = [math.floor((first + bit) * divisor) for bit in range(BITS_PER_BYTE + 1)]
    waits = [later - earlier - 1 for earlier, later in itertools.pairwise(events)]
    return events[0] - 1, waits[0] if len(set(waits)) == 1 else Array([0, *reversed(waits)])[bits_left]


class UartReceiver(wiring.Component):
    """Samples the asynchronous `line` in the middle of each bit. `o` gives the byte during its stop bit."""

    def __init__(self, divisor: float) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1, init=1), "o": Out(UNSTOPPABLE_BYTES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level, before = Signal(init=1), Signal(init=1)
        m.submodules.synchroniser = cdc.FFSynchronizer(self.line, level, init=1)
        bits_left, wait = Signal(range(BITS_PER_BYTE + 1)), Signal(range(math.ceil(self._divisor)))
        first_wait, next_wait = _waits(self._divisor, 0.5, bits_left)
        m.d.sync += [before.eq(level), self.o.valid.eq(0)]
        with m.If(bits_left == 0):
            with m.If(before & ~level):
                m.d.sync += [bits_left.eq(BITS_PER_BYTE), wait.eq(first_wait)]
        with m.Elif(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        with m.Else():
            m.d.sync += [bits_left.eq(bits_left - 1), wait.eq(next_wait)]
            with m.If((bits_left == BITS_PER_BYTE) & level):  # A glitch, not a start bit.
                m.d.sync += bits_left.eq(0)
            with m.Elif(bits_left == 1):
                m.d.sync += self.o.valid.eq(level)
            with m.Else():
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], level))
        return m


class UartTransmitter(wiring.Component):
    """Sends each byte of `i` on `line`, from the next clock. `i` is ready only when the line is idle."""

    def __init__(self, divisor: float) -> None:
        self._divisor = divisor
        super().__init__({"i": In(BYTES), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits_left, wait, rest = Signal(range(BITS_PER_BYTE + 1)), Signal(range(math.ceil(self._divisor))), Signal(8)
        first_wait, next_wait = _waits(self._divisor, 1, bits_left)
        m.d.comb += self.i.ready.eq(bits_left == 0)
        with m.If(self.i.ready):
            with m.If(self.i.valid):
                m.d.sync += [self.line.eq(0), rest.eq(self.i.payload)]
                m.d.sync += [bits_left.eq(BITS_PER_BYTE), wait.eq(first_wait)]
        with m.Elif(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        with m.Else():
            m.d.sync += [Cat(self.line, rest).eq(Cat(rest, 1)), bits_left.eq(bits_left - 1), wait.eq(next_wait)]
        return m
