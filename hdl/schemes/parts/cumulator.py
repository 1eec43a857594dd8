"""A lane's cumulative weights."""

from amaranth.hdl import Module, signed, unsigned
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.linear_weights import EXPONENT, STEP_BITS, WEIGHT_BITS
from pfgen.hdl.lib.accumulator import accumulate
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.schemes.parts.lane_scaler import SHIFT
from pfgen.hdl.schemes.parts.normaliser import normalised
from pfgen.schemes.parts.search_keys import Keys


class Cumulator(wiring.Component):
    """Takes one lane of the scaler's output. `key` is the sum of the step's weights so far, `latency` clocks later.

    `next_key` is that a clock sooner, through logic. Both hold until the next weight.
    """

    latency = 2

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        super().__init__(
            {
                "weight": In(WEIGHT_BITS),
                "shift": In(SHIFT),
                "exponent": In(signed(EXPONENT.width)),
                "next_key": Out(keys.width),
                "key": Out(keys.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        keys = self._keys
        total = accumulate(m, self.weight, self.shift, "total", shape=unsigned(keys.sum_bits), step_bits=STEP_BITS)
        exponent = delayed(m, self.exponent, "total_exponent") ^ -keys.exponent_bias
        m.d.comb += [
            self.next_key.eq(normalised(m, keys, total, exponent[: keys.exponent_bits], keys.least_sum)),
            self.key.eq(delayed(m, self.next_key, "held_key")),
        ]
        return m
