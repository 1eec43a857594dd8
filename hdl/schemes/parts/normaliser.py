"""Turns scaled sums into keys that compare as unsigned integers."""

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.schemes.parts.search_keys import NORMALISER_CLOCKS, Keys


class Normaliser(wiring.Component):
    """Shifts `value`, which is at least `least`, left by whole nibbles until its top nibble is not zero.

    `key` is the top bits of that, below `exponent` less the nibbles shifted, `latency` clocks later.
    """

    latency = NORMALISER_CLOCKS

    def __init__(self, keys: Keys, value_bits: int, least: int = 1) -> None:
        self._mantissa_bits = keys.mantissa_bits
        self._most_nibbles = (value_bits - least.bit_length()) // 4
        super().__init__({"value": In(value_bits), "exponent": In(keys.exponent_bits), "key": Out(keys.width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(self.value)
        value, exponent = delayed(m, self.value, "held_value"), delayed(m, self.exponent, "held_exponent")
        nibbles = Signal(range(self._most_nibbles + 1), reset_less=True)
        m.d.sync += nibbles.eq(self._most_nibbles)
        for count in reversed(range(self._most_nibbles)):
            top = width - 4 * count
            with m.If(self.value[top - 4 : top].any()):
                m.d.sync += nibbles.eq(count)

        padded = Cat(Const(0, self._mantissa_bits + 4 * self._most_nibbles), value)
        mantissa = Signal(self._mantissa_bits, reset_less=True)
        with m.Switch(nibbles):
            for count in range(self._most_nibbles + 1):
                with m.Case(count) if count < self._most_nibbles else m.Default():
                    m.d.sync += mantissa.eq(padded[: len(padded) - 4 * count][-self._mantissa_bits :])
        lowered = delayed(m, (exponent - nibbles)[: len(exponent)], "lowered")
        m.d.comb += self.key.eq(Cat(mantissa, lowered))
        require_latency("The normaliser", stated=self.latency, built=2)  # The count of nibbles, and the shift.
        return m
