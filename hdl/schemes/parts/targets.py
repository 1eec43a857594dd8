"""The evenly spaced points at which systematic resampling reads the cumulative weights."""

from functools import reduce
from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.schemes.parts.normaliser import normalised
from pfgen.schemes.parts.search_keys import FACTOR_BITS, OFFSET_BITS, Keys


class Targets(wiring.Component):
    """`target` is the short key of (j + `uniform`) × `total` / slots, for j = 0, 1 and so on.

    `total`, a short key, and `uniform`, a fraction, are taken in the clock before `started`. Target 0 comes `latency`
    clocks after that, and each other one `latency` clocks after an `advance`. `total` must hold for `latency` − 2
    clocks. Between two selections that have different totals there must be an idle clock.
    """

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        self.latency = keys.target_clocks
        super().__init__(
            {
                "total": In(keys.short_width),
                "uniform": In(OFFSET_BITS),
                "started": In(1),
                "advance": In(1),
                "target": Out(keys.short_width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        keys = self._keys
        new_stride, clocks = self._stride(m)
        require_latency("A target", stated=self.latency, built=clocks + 4)  # Rows, their sums, position, key.
        offset = _offset(m, new_stride[-FACTOR_BITS:], delayed(m, self.uniform, "uniform", clocks))

        stride = Signal(keys.stride_bits, reset_less=True)
        exponent = Signal(keys.short_width - keys.mantissa_bits, reset_less=True)
        started = delayed(m, self.started, "late_start", clocks)
        with m.If(started):
            m.d.sync += [stride.eq(new_stride), exponent.eq(self.total[keys.mantissa_bits :])]

        position = Signal(keys.target_bits, reset_less=True)
        load, advance = delayed(m, started, "load"), delayed(m, self.advance, "late_advance", clocks + 2)
        with m.If(load | advance):
            m.d.sync += position.eq(Mux(load, offset.shift_left(keys.stride_bits - FACTOR_BITS), position + stride))

        # The middle of the last key's least step is never zero, which has no key.
        middle = Cat(1, position[-keys.mantissa_bits :])
        m.d.comb += self.target.eq(delayed(m, normalised(m, keys, middle, exponent), "held_target"))
        return m

    def _stride(self, m: Module) -> tuple[Value, int]:
        """The mantissa times the reciprocal of the slots, and the clocks of its adder tree: none for a power of two."""
        keys = self._keys
        mantissa = self.total[: keys.mantissa_bits]
        clocks = int(len(keys.reciprocal_terms) > 1)
        mantissa = delayed(m, mantissa, "mantissa", clocks)
        terms = [_Term(mantissa, power) for power in keys.reciprocal_terms]
        while len(terms) > 1:
            sums = [reduce(_add, terms[index : index + 2]) for index in range(0, len(terms), 2)]
            terms = [_Term(delayed(m, value, f"sum{clocks}_{i}"), power) for i, (value, power) in enumerate(sums)]
            clocks += 1
        value, power = terms[0]
        product = value.shift_left(power.bit_length() - 1)
        return product[keys.mantissa_bits :][: keys.stride_bits], clocks


def _offset(m: Module, factor: Value, uniform: Value) -> Value:
    """`uniform` × `factor` in the second clock from now, by long multiplication with truncated rows.

    A row is a register whose reset is a bit of `uniform`, so only the adders take logic.
    """
    pairs = []
    for row in range(1, OFFSET_BITS, 2):
        odd = delayed(m, Mux(uniform[-row], factor[row - 1 :], 0), f"row{row}")
        even = delayed(m, Mux(uniform[-row - 1], factor[row + 1 :], 0), f"row{row + 1}")
        pairs.append((odd + Cat(1, even))[1:])
    halves = [delayed(m, pairs[index] + pairs[index + 1], f"half{index // 2}") for index in (0, 2)]
    return (halves[0] + halves[1])[:FACTOR_BITS]


class _Term(NamedTuple):
    """`value` × `power`, which is a power of two or its negative."""

    value: Value
    power: int


def _add(high: _Term, low: _Term) -> _Term:
    """The sum has the sign of `high`, which is the larger."""
    aligned = high.value.shift_left(abs(high.power // low.power).bit_length() - 1)
    if (high.power > 0) == (low.power > 0):
        return _Term(aligned + low.value, low.power)
    return _Term((aligned - low.value).as_unsigned(), -low.power)
