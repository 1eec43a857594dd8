"""Short pipelines between logarithmic and linear weights."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import memory

from pfgen.formats.log_weights import LOG_FRACTION_BITS
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.schemes.parts.log_sums import (
    LOG_INDEX_BITS,
    LOG_SUM_CLOCKS,
    RATIO_BITS,
    RATIO_CLOCKS,
    RATIO_TABLE,
    SUM_TABLE,
    log_table,
)

QUOTIENT_CLOCKS = 5


def _saturated(value: Value, bits: int) -> Value:
    """An unsigned `value`, or the largest that `bits` hold."""
    return value[:bits] | value[bits:].any().replicate(bits)


def look_up(m: Module, table: Sequence[int], index: Value, name: str) -> Value:
    """`table[index]`, one clock later."""
    shape = Shape.cast(range(min(table), max(table) + 1))
    m.submodules[name] = entries = memory.Memory(shape=shape, depth=len(table), init=table)
    reader = entries.read_port()
    m.d.comb += reader.addr.eq(index)
    return reader.data


def ratio(m: Module, depth: Value, name: str) -> Value:
    """A weight as a share of a heavier one, whose log is `depth` above its own. Takes RATIO_CLOCKS."""
    require_latency("A ratio of weights", stated=RATIO_CLOCKS, built=2)  # The table, and the shift.
    shift_bits = (RATIO_BITS + 1).bit_length()
    octaves = depth[LOG_FRACTION_BITS:]
    shift = delayed(m, _saturated(octaves, shift_bits), f"{name}_shift")
    return delayed(m, look_up(m, RATIO_TABLE, depth[:LOG_FRACTION_BITS], f"{name}_table") >> shift, name)


def logarithm(m: Module, value: Value, name: str, *, least: int, divisor: int, base: Value) -> Value:
    """`base` + log2(`value` / `divisor`), for a value of at least `least`, itself at least 2^LOG_INDEX_BITS.

    Takes LOG_SUM_CLOCKS from `value`, and two from `base`.
    """
    # The leading one, the bits after it, their table, and the sum.
    require_latency("The logarithm of a sum", stated=LOG_SUM_CLOCKS, built=4)
    positions = range(least.bit_length() - 1, len(value))
    octave = Signal(range(len(value)), reset_less=True, name=f"{name}_octave")
    m.d.sync += octave.eq(positions[0])
    for position in positions[1:]:
        with m.If(value[position]):
            m.d.sync += octave.eq(position)

    held = delayed(m, value, f"{name}_value")
    index = Signal(LOG_INDEX_BITS, reset_less=True, name=f"{name}_index")
    with m.Switch(octave):
        for position in positions:
            with m.Case(position) if position < positions[-1] else m.Default():
                m.d.sync += index.eq(held[position - LOG_INDEX_BITS : position])

    whole = Cat(Const(0, LOG_FRACTION_BITS), delayed(m, octave, f"{name}_late_octave"))
    fraction = look_up(m, log_table(divisor), index, f"{name}_table")
    return delayed(m, delayed(m, base + whole, f"{name}_whole") + fraction, name)


def log_quotient_of_sum(m: Module, a: Value, b: Value, log_divisor: Value, name: str) -> Value:
    """log2((2^a + 2^b) / 2^log_divisor), QUOTIENT_CLOCKS later. `b` and `log_divisor` must be steady meanwhile."""
    # The difference, its size, the table, a register after it, and the sum.
    require_latency("The quotient of a sum", stated=QUOTIENT_CLOCKS, built=5)
    difference = delayed(m, a - b, f"{name}_difference")
    larger = delayed(m, Mux(difference[-1], b, delayed(m, a, f"{name}_operand")), f"{name}_larger")
    gap = delayed(m, abs(difference), f"{name}_gap")
    index = _saturated(gap, (len(SUM_TABLE) - 1).bit_length())
    excess = delayed(m, look_up(m, SUM_TABLE, index, f"{name}_table"), f"{name}_excess")
    return delayed(m, delayed(m, larger - log_divisor, f"{name}_quotient", 2) + excess, name)
