"""Tests whether weights have a large enough effective sample size."""

from amaranth.hdl import Const, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.timing import scaler_clocks
from pfgen.formats.linear_weights import STEP_BITS, WEIGHT_BITS, sum_width
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.hdl.lib.accumulator import accumulate
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.parts.lane_scaler import LaneScaler
from pfgen.schemes.disturbance import verdict_clocks


class SampleSizeTest(wiring.Component):
    """Takes up to `most` log-weights. After each that comes with `ask`, it tests whether (Σw)² ≥ `size` × Σw².

    `done` pulses with the answer in `enough`, `latency` clocks later, and no weight may come meanwhile. `clear`
    forgets the weights; the next may come at once.
    """

    def __init__(self, size: int, most: int) -> None:
        self._size = size
        self._bits = sum_width(most)
        self.latency = verdict_clocks(most) - 1
        super().__init__(
            {
                "valid": In(1),
                "ask": In(1),
                "log_weight": In(shape_of(CARRIED_LOG_WEIGHT)),
                "clear": In(1),
                "done": Out(1),
                "enough": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.child_weights = scaler = LaneScaler(1)
        # `clear` is one more weight that ends the scaler's step. It spoils only sums that are no longer needed.
        m.d.comb += [
            scaler.valid.eq(self.valid | self.clear),
            scaler.last.eq(self.clear),
            scaler.log_weight[0].eq(Mux(self.valid, self.log_weight, 0)),
        ]
        weight, shift = scaler.scaled.weight[0], scaler.scaled.shift[0]
        total = accumulate(m, weight, shift, "total", shape=unsigned(self._bits), step_bits=STEP_BITS)
        square, late_shift = delayed(m, weight * weight, "square"), delayed(m, shift, "late_shift")
        wide = unsigned(self._bits + WEIGHT_BITS)
        squares = accumulate(m, square, late_shift, "squares", shape=wide, step_bits=2 * STEP_BITS)

        # Both products are bit-serial, by Horner's rule, and grow in one register.
        m.submodules.pacer = pacer = Pacer(self._bits)
        to_start, to_margin = scaler_clocks() + 1, 3
        m.d.comb += pacer.start.eq(delayed(m, self.valid & self.ask, "asked", to_start, flag=True))
        last_bit = to_start + pacer.latency + self._bits - 1
        require_latency("The test of the sample size", stated=self.latency, built=last_bit + to_margin)

        def partial_product(multiplier: Value, multiplicand: Value, name: str) -> Value:
            return Mux(delayed(m, multiplier[::-1].bit_select(pacer.slot, 1), name), multiplicand, 0)

        gain = partial_product(total, total, "total_bit")
        loss = partial_product(Const(self._size, self._bits), squares, "size_bit")
        margin = Signal(signed(2 * self._bits + 1), reset_less=True)
        adding = delayed(m, pacer.valid, "adding", to_margin - 1, flag=True)
        m.d.sync += margin.eq(Mux(adding, (margin << 1) + delayed(m, gain - loss, "addend"), 0))
        m.d.comb += [
            self.done.eq(delayed(m, pacer.valid & pacer.last, "finishing", to_margin, flag=True)),
            self.enough.eq(~margin[-1]),
        ]
        return m
