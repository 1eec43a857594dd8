"""The evenly spaced points at which systematic resampling reads the cumulative weights."""

from functools import reduce
from typing import NamedTuple

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.hard_blocks import MULTIPLIER_CLOCKS
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.multiplier import multiplied
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.schemes.parts.normaliser import Normaliser
from pfgen.schemes.parts.search_keys import TARGET_CLOCKS, UNIFORM_BITS, Keys


class Targets(wiring.Component):
    """`target` is the key of (j + `uniform`) × `total` / slots, for j = 0, 1 and so on.

    Target 0 comes `latency` clocks after `start`, and each other one `latency` clocks after an `advance`. `total` is a
    key. It must be steady from `keys.stride_clocks` before `start` to the last target, and `uniform`, a fraction,
    MULTIPLIER_CLOCKS before `start`.
    """

    latency = TARGET_CLOCKS

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        super().__init__(
            {
                "total": In(keys.width),
                "uniform": In(UNIFORM_BITS),
                "start": In(1),
                "advance": In(1),
                "target": Out(keys.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        keys = self._keys
        stride, levels = self._stride(m)
        require_latency("The first offset", stated=keys.stride_clocks, built=levels + MULTIPLIER_CLOCKS)
        product = multiplied(m, stride[-keys.factor_bits :], self.uniform, "multiplier")
        # An odd offset is never zero, which would choose slot 0 whatever its weight.
        offset = (product << (keys.stride_bits - keys.factor_bits))[UNIFORM_BITS:] | 1

        position = Signal(keys.target_bits, reset_less=True)
        with m.If(self.start | self.advance):
            m.d.sync += position.eq(Mux(self.start, offset, position + stride))

        m.submodules.normaliser = normaliser = Normaliser(keys, keys.target_bits)
        require_latency("A target", stated=self.latency, built=1 + normaliser.latency)
        m.d.comb += [
            normaliser.value.eq(position),
            normaliser.exponent.eq(self.total[keys.mantissa_bits :]),
            self.target.eq(normaliser.key),
        ]
        return m

    def _stride(self, m: Module) -> tuple[Value, int]:
        """The mantissa times the reciprocal of the slots, and the levels of its adder tree: none for a power of two."""
        keys = self._keys
        mantissa = self.total[: keys.mantissa_bits]
        terms, levels = [_Term(mantissa, power) for power in keys.reciprocal_terms], 0
        while len(terms) > 1:
            sums = [reduce(_add, terms[index : index + 2]) for index in range(0, len(terms), 2)]
            terms = [_Term(delayed(m, value, f"sum{levels}_{i}"), power) for i, (value, power) in enumerate(sums)]
            levels += 1
        value, power = terms[0]
        product = value.shift_left(power.bit_length() - 1)
        return product[keys.mantissa_bits :][: keys.stride_bits], levels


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
