"""Chooses PEs in proportion to their partial sums, with no multiplier."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.pipeline import delayed
from pfgen.schemes.parts.metropolis import CHOICE_CLOCKS, TOOTH_BITS, bound_bits, share_clocks


class Shares(wiring.Component):
    """Lays the PEs' shares of the weight round a circle, and drops on it a comb that has a tooth for each PE.

    `summed` takes `sums`, of which one at least is not zero, and `setup` clocks later the shares are ready. `random`
    turns the comb, and `latency` clocks later `choice[p]` is the PE under tooth p. So each choice is in proportion to
    the sums, and those of one clock are as evenly spread as they can be.
    """

    latency = CHOICE_CLOCKS

    def __init__(self, lanes: int, sum_bits: int) -> None:
        self._lanes = lanes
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
        # Teeth are a whole number of places apart, so one comparison a bound serves them all.
        offset, turn = self.random[:TOOTH_BITS], self.random[TOOTH_BITS:]
        teeth_before = [
            delayed(m, bound[TOOTH_BITS + 1 :] + (bound[: TOOTH_BITS + 1] > 2 * offset), f"teeth_before{index}")
            for index, bound in enumerate(self._bounds(m))
        ]
        for lane, choice in enumerate(self.choice):
            tooth = delayed(m, (turn + lane)[: len(turn)], f"tooth{lane}")
            passed = delayed(m, Cat(tooth >= teeth for teeth in teeth_before), f"passed{lane}")
            # The bounds rise, so `passed` is a row of ones and then zeros, and the choice is where they meet.
            meets = Cat(Const(1, 1), passed) & ~Cat(passed, Const(0, 1))
            bits = (Cat(meets[pe] for pe in range(self._lanes) if pe >> bit & 1).any() for bit in range(len(choice)))
            m.d.comb += choice.eq(delayed(m, Cat(bits), f"choice{lane}"))
        return m

    def _bounds(self, m: Module) -> list[Signal]:
        """Where each share but the last ends: its cumulative sum over the total, found a bit a clock."""
        *cumulative, grand_total = self._prefix_sums(m)
        load = delayed(m, self.summed, "load", (self._lanes - 1).bit_length(), flag=True)
        total = Signal(len(grand_total), reset_less=True)
        steps = Signal(bound_bits(self._lanes))
        m.d.sync += steps.eq(Mux(load, -1, steps >> 1))
        with m.If(load):
            m.d.sync += total.eq(grand_total)

        bounds = []
        for index, dividend in enumerate(cumulative):
            remainder = Signal(len(total), reset_less=True, name=f"remainder{index}")
            bound = Signal(len(steps), reset_less=True, name=f"bound{index}")
            doubled = remainder.shift_left(1)
            trial = doubled - total
            m.d.sync += remainder.eq(Mux(trial[-1] | load, Mux(load, dividend, doubled), trial))
            with m.If(steps[0]):
                m.d.sync += bound.eq(Cat(~trial[-1], bound))
            bounds.append(bound)
        return bounds

    def _prefix_sums(self, m: Module) -> list[Value]:
        """In each level, the upper half of every block adds the total of its lower half."""
        sums = [self.sums[lane] for lane in range(self._lanes)]
        for level in range((self._lanes - 1).bit_length()):
            sums = [
                delayed(m, own + sums[(lane >> level << level) - 1] if lane >> level & 1 else own, f"sum{level}_{lane}")
                for lane, own in enumerate(sums)
            ]
        return sums
