"""The table logarithm and power, through which every ratio and root goes."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.schedule import LOGARITHM_CLOCKS, POWER_CLOCKS
from pfgen.core.estimator.tables import INDEX_BITS, LOG_BITS, LOG_TABLE, POWER_BITS, POWER_TABLE
from pfgen.hdl.lib.pipeline import delayed

OCTAVES = signed(9)
LOGARITHM = signed(OCTAVES.width + LOG_BITS)

_MANTISSA_BITS = INDEX_BITS + 1


class Logarithm(wiring.Component):
    """`log` is log2(`value`) + `scale`, with LOG_BITS fraction bits, `latency` clocks later. Zero counts as one."""

    latency = LOGARITHM_CLOCKS

    def __init__(self, width: int) -> None:
        super().__init__({"value": In(width), "scale": In(OCTAVES), "log": Out(LOGARITHM)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        window, octave = Cat(Const(0, _MANTISSA_BITS), self.value), Cat()
        for digit_bits in (16, 4, 1):
            window, digit = self._leading_digit(m, window, digit_bits)
            octave = Cat(digit, delayed(m, octave, f"octave{digit_bits}")) if len(octave) else digit

        m.submodules.table = table = memory.Memory(shape=LOG_BITS, depth=len(LOG_TABLE), init=LOG_TABLE)
        port = table.read_port()
        rounded = window[1:_MANTISSA_BITS] + window[0]
        m.d.comb += port.addr.eq(rounded)
        carry = delayed(m, rounded[INDEX_BITS], "carry")
        scaled = delayed(m, (octave + delayed(m, self.scale, "scale", 3))[: OCTAVES.width], "scaled")
        m.d.comb += self.log.eq(delayed(m, Cat(port.data, (scaled + carry)[: OCTAVES.width]), "result"))
        return m

    @staticmethod
    def _leading_digit(m: Module, window: Value, digit_bits: int) -> tuple[Value, Value]:
        """The highest digit that is not zero, with a mantissa's worth of bits below it; and which digit that is."""
        digits = -(-(len(window) - _MANTISSA_BITS) // digit_bits)
        narrower = Signal(_MANTISSA_BITS + digit_bits, reset_less=True, name=f"window{digit_bits}")
        which = Signal(range(max(digits, 4)), reset_less=True, name=f"digit{digit_bits}")
        m.d.sync += [narrower.eq(window), which.eq(0)]
        for digit in range(1, digits):
            candidate = window[digit * digit_bits :][: len(narrower)]
            with m.If(candidate[_MANTISSA_BITS:].any()):
                m.d.sync += [narrower.eq(candidate), which.eq(digit)]
        return narrower, which


class Power(wiring.Component):
    """`value` is the whole part of 2^`log`, `latency` clocks later. It must fit in `width` bits."""

    latency = POWER_CLOCKS

    def __init__(self, width: int) -> None:
        super().__init__({"log": In(LOGARITHM), "value": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(self.value)
        m.submodules.table = table = memory.Memory(shape=POWER_BITS + 1, depth=len(POWER_TABLE), init=POWER_TABLE)
        port = table.read_port()
        m.d.comb += port.addr.eq(self.log[LOG_BITS - INDEX_BITS : LOG_BITS])
        below_one = delayed(m, self.log[-1], "below_one")
        mantissa = delayed(m, Mux(below_one, 0, port.data), "mantissa")
        octave = delayed(m, self.log[LOG_BITS:][: max((width - 1).bit_length(), 3)], "octave", 2)

        fine = delayed(m, mantissa << octave[:2], "fine")
        nibbles = delayed(m, octave[2:], "nibbles")
        m.d.comb += self.value.eq(delayed(m, (fine << Cat(Const(0, 2), nibbles))[POWER_BITS:][:width], "coarse"))
        return m
