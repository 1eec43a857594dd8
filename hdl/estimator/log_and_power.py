"""The table logarithm and power, through which every ratio and root goes."""

import math

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.schedule import LOGARITHM_CLOCKS, POWER_CLOCKS
from pfgen.core.estimator.tables import INDEX_BITS, LOG_BITS, LOG_TABLE, POWER_BITS, POWER_TABLE
from pfgen.hdl.lib.pipeline import delayed, padded

OCTAVES = signed(9)
LOGARITHM = signed(OCTAVES.width + LOG_BITS)

_MANTISSA_BITS = INDEX_BITS + 1
_DIGIT_BITS = (16, 4, 1)
"""The leading one is sought among digits of each of these sizes in turn, a clock for each."""


class Logarithm(wiring.Component):
    """`log` is log2(`value`) + `scale`, with LOG_BITS fraction bits, `latency` clocks later. Zero counts as one."""

    latency = LOGARITHM_CLOCKS

    def __init__(self, width: int) -> None:
        super().__init__({"value": In(width), "scale": In(OCTAVES), "log": Out(LOGARITHM)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        window, octave = Cat(Const(0, _MANTISSA_BITS), self.value), Cat()
        for digit_bits in _DIGIT_BITS:
            window, digit = self._leading_digit(m, window, digit_bits)
            octave = Cat(digit, delayed(m, octave, f"octave{digit_bits}")) if len(octave) else digit

        m.submodules.table = table = memory.Memory(shape=LOG_BITS, depth=len(LOG_TABLE), init=LOG_TABLE)
        port = table.read_port()
        rounded = window[1:_MANTISSA_BITS] + window[0]
        m.d.comb += port.addr.eq(rounded)
        carry = delayed(m, rounded[INDEX_BITS], "carry")
        scale = delayed(m, self.scale, "scale", len(_DIGIT_BITS))
        scaled = delayed(m, (octave + scale)[: OCTAVES.width], "scaled")
        result = delayed(m, Cat(port.data, (scaled + carry)[: OCTAVES.width]), "result")
        m.d.comb += self.log.eq(padded(m, result, "result_late", built=len(_DIGIT_BITS) + 2, stated=self.latency))
        return m

    @staticmethod
    def _leading_digit(m: Module, window: Value, digit_bits: int) -> tuple[Value, Value]:
        """The highest digit that is not zero, with a mantissa's worth of bits below it; and which digit that is."""
        digits = math.ceil((len(window) - _MANTISSA_BITS) / digit_bits)
        narrower = Signal(_MANTISSA_BITS + digit_bits, reset_less=True, name=f"window{digit_bits}")
        which = Signal(range(max(digits, 4)), reset_less=True, name=f"digit{digit_bits}")
        m.d.sync += [narrower.eq(window), which.eq(0)]
        for digit in range(1, digits):
            candidate = window[digit * digit_bits :][: len(narrower)]
            with m.If(candidate[_MANTISSA_BITS:].any()):
                m.d.sync += [narrower.eq(candidate), which.eq(digit)]
        return narrower, which


class Power(wiring.Component):
    """`value` is the whole number nearest to 2^`log`, `latency` clocks later. It must fit in `width` bits."""

    latency = POWER_CLOCKS

    def __init__(self, width: int) -> None:
        super().__init__({"log": In(LOGARITHM), "value": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(self.value)
        m.submodules.table = table = memory.Memory(shape=POWER_BITS + 1, depth=len(POWER_TABLE), init=POWER_TABLE)
        port = table.read_port()
        m.d.comb += port.addr.eq(self.log[LOG_BITS - INDEX_BITS : LOG_BITS])
        # The shifts give twice the power, whose last bit rounds it.
        octave = self.log[LOG_BITS:].as_signed() + 1
        below_half = delayed(m, octave < 0, "below_half")
        mantissa = delayed(m, Mux(below_half, 0, port.data), "mantissa")
        shift = delayed(m, octave[: max(width.bit_length(), 3)], "octave", 2)

        fine = delayed(m, mantissa << shift[:2], "fine")
        nibbles = delayed(m, shift[2:], "nibbles")
        halves = (fine << Cat(Const(0, 2), nibbles))[POWER_BITS:][: width + 1]
        nearest = delayed(m, (halves[1:] + halves[0])[:width], "nearest")
        m.d.comb += self.value.eq(padded(m, nearest, "nearest_late", built=4, stated=self.latency))
        return m
