"""Chooses PEs in proportion to their partial sums, with no multiplier.

It divides the partial sums by their total, a bit a clock during the warm-up, to 1/256 of an even share.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.prefix_sum import prefix_sums
from pfgen.schemes.iimh import CHOICE_CLOCKS, SHARE_FRACTION_BITS, bound_bits, share_clocks


class Shares(wiring.Component):
    """Systematic resampling of the PEs: P evenly spaced points, with one random offset, on their cumulative shares.

    `summed` takes `sums`, of which one at least is not zero, and `setup` clocks later the shares are ready. `random`
    gives the offset, and which lane has the first point. `latency` clocks later, `choice[p]` is the PE whose share
    holds lane p's point. So each choice is in proportion to the sums, and those of one clock are evenly spread.
    """

    latency = CHOICE_CLOCKS

    def __init__(self, lanes: int, sum_bits: int) -> None:
        self._lanes = lanes
        self._sum_bits = sum_bits
        self.setup = share_clocks(lanes)
        super().__init__(
            {
                "summed": In(1),
                "sums": In(data.ArrayLayout(sum_bits, lanes)),
                "random": In(bound_bits(lanes) - 1),
                "choice": Out(range(lanes)).array(lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        offset, rotation = self.random[:SHARE_FRACTION_BITS], self.random[SHARE_FRACTION_BITS:]
        # Point k lies at k + offset, so one comparison with each bound counts the points below it.
        points_below = []
        for index, bound in enumerate(self._bounds(m)):
            fraction, whole = bound[: SHARE_FRACTION_BITS + 1], bound[SHARE_FRACTION_BITS + 1 :]
            points_below.append(delayed(m, whole + (fraction > 2 * offset), f"points_below{index}"))
        for lane, choice in enumerate(self.choice):
            point = delayed(m, (rotation + lane)[: len(rotation)], f"point{lane}")
            passed = delayed(m, Cat(point >= count for count in points_below), f"passed{lane}")
            m.d.comb += choice.eq(delayed(m, _thermometer_count(passed), f"choice{lane}"))
        require_latency("A choice of PEs", stated=self.latency, built=3)  # `point`, `passed`, `choice`.
        return m

    def _bounds(self, m: Module) -> list[Signal]:
        """Where each share but the last ends: its cumulative sum over the total, by restoring division."""
        (*cumulative, grand_total), summing = prefix_sums(m, list(self.sums), most=(1 << self._sum_bits) - 1)
        load = delayed(m, self.summed, "load", summing, flag=True)
        total = Signal(len(grand_total), reset_less=True)
        steps = Signal(bound_bits(self._lanes))
        require_latency("The PEs' shares", stated=self.setup, built=summing + 1 + len(steps))
        m.d.sync += steps.eq(Mux(load, -1, steps >> 1))
        with m.If(load):
            m.d.sync += total.eq(grand_total)

        bounds = []
        for index, dividend in enumerate(cumulative):
            remainder = Signal(len(total), reset_less=True, name=f"remainder{index}")
            bound = Signal(len(steps), reset_less=True, name=f"bound{index}")
            doubled = remainder.shift_left(1)
            trial = doubled - total
            negative = trial[-1]
            m.d.sync += remainder.eq(Mux(negative | load, Mux(load, dividend, doubled), trial))
            with m.If(steps[0]):
                m.d.sync += bound.eq(Cat(~negative, bound))
            bounds.append(bound)
        return bounds


def _thermometer_count(code: Value) -> Value:
    """The number of ones in a `code` whose ones are all below its zeros."""
    one_hot = Cat(Const(1, 1), code) & ~Cat(code, Const(0, 1))
    counts = range(len(one_hot))
    return Cat(Cat(one_hot[n] for n in counts if (n >> bit) & 1).any() for bit in range(len(code).bit_length()))
