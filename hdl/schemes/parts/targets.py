"""The evenly spaced points at which systematic resampling reads the cumulative weights."""

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.multiplier import multiplied
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.schemes.parts.normaliser import Normaliser
from pfgen.schemes.parts.search_keys import TARGET_CLOCKS, UNIFORM_BITS, Keys


class Targets(wiring.Component):
    """`target` is the key of (j + `uniform`) × `total` / slots, for j = 0, 1 and so on.

    Target 0 comes `latency` clocks after `start`, and each other one `latency` clocks after an `advance`. `total` is a
    key. It must be steady from `keys.stride_clocks` before `start` to the last target, and `uniform`, a fraction,
    two clocks before `start`.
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
        stride = self._stride(m)
        product = multiplied(m, stride[-keys.factor_bits :], self.uniform, "multiplier")
        # An odd offset is never zero, which would choose slot 0 whatever its weight.
        offset = (product << keys.stride_bits - keys.factor_bits)[UNIFORM_BITS:] | 1

        position = Signal(keys.target_bits, reset_less=True)
        with m.If(self.start | self.advance):
            m.d.sync += position.eq(Mux(self.start, offset, position + stride))

        m.submodules.normaliser = normaliser = Normaliser(keys, keys.target_bits)
        m.d.comb += [
            normaliser.value.eq(position),
            normaliser.exponent.eq(self.total[keys.mantissa_bits :]),
            self.target.eq(normaliser.key),
        ]
        return m

    def _stride(self, m: Module) -> Value:
        """The mantissa times the reciprocal of the slots, in a tree of adders; only wires for a power of two."""
        keys = self._keys
        mantissa = self.total[: keys.mantissa_bits]
        # Each term is value × power, where the power of two may be negative.
        terms = [(mantissa, power) for power in keys.reciprocal_terms]
        while len(terms) > 1:
            sums = []
            for index in range(0, len(terms), 2):
                (value, power), *lower = terms[index : index + 2]
                for low_value, low_power in lower:
                    value = value.shift_left(abs(power // low_power).bit_length() - 1)
                    same_sign = (power > 0) == (low_power > 0)
                    value = value + low_value if same_sign else (value - low_value).as_unsigned()
                    power = low_power if same_sign else -low_power
                sums.append((delayed(m, value, f"sum{len(terms)}_{index}"), power))
            terms = sums
        value, power = terms[0]
        return value.shift_left(power.bit_length() - 1)[keys.mantissa_bits :][: keys.stride_bits]
