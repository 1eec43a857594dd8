"""Turns scaled sums into keys that compare as unsigned integers."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from pfgen.schemes.parts.search_keys import Keys


def normalised(m: Module, keys: Keys, value: Value, exponent: Value, least: int = 1) -> Value:
    """Shift `value`, which is at least `least`, left by whole nibbles until its top nibble is not zero.

    Gives the top bits of that, below `exponent` less the nibbles shifted, in the same clock.
    """
    most = (len(value) - least.bit_length()) // 4
    nibbles = Signal(range(most + 1))
    m.d.comb += nibbles.eq(most)
    for count in reversed(range(most)):
        top = len(value) - 4 * count
        with m.If(value[top - 4 : top].any()):
            m.d.comb += nibbles.eq(count)

    for bit in reversed(range(len(nibbles))):
        shifted = Signal(len(value), name=f"shifted{bit}")
        m.d.comb += shifted.eq(Mux(nibbles[bit], value.shift_left(4 << bit), value))
        value = shifted
    return Cat(value[-keys.mantissa_bits :], (exponent - nibbles)[: len(exponent)])
