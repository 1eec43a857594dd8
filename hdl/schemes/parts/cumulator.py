"""A lane's cumulative weights."""

from amaranth.hdl import Module, signed, unsigned
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.linear_weights import EXPONENT, STEP_BITS, WEIGHT_BITS
from pfgen.hdl.lib.accumulator import accumulate
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.schemes.parts.lane_scaler import SHIFT
from pfgen.hdl.schemes.parts.normaliser import Normaliser
from pfgen.schemes.parts.search_keys import KEY_CLOCKS, Keys


class Cumulator(wiring.Component):
    """Takes one lane of the scaler's output. `key` is the sum of the step's weights so far, `latency` clocks later."""

    latency = KEY_CLOCKS

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        super().__init__(
            {
                "weight": In(WEIGHT_BITS),
                "shift": In(SHIFT),
                "exponent": In(signed(EXPONENT.width)),
                "key": Out(keys.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        keys = self._keys
        total = accumulate(m, self.weight, self.shift, "total", shape=unsigned(keys.sum_bits), step_bits=STEP_BITS)

        m.submodules.normaliser = normaliser = Normaliser(keys, keys.sum_bits, keys.least_sum)
        require_latency("The cumulator", stated=self.latency, built=1 + normaliser.latency)
        m.d.comb += [
            normaliser.value.eq(total),
            normaliser.exponent.eq(delayed(m, self.exponent, "total_exponent") ^ -keys.exponent_bias),
            self.key.eq(normaliser.key),
        ]
        return m
