"""The discriminator: one Metropolis-Hastings chain, in the log domain.

-log2 u is the leading zeros of 15 random bits, plus a fraction looked up from 7 more. The chance of a move is within
0.4% of the ratio of the weights, down to 2^-15, and is zero below 2^-16.
"""

from amaranth.hdl import Array, Cat, Const, Module, ShapeLike, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.log_weights import LOG_FRACTION_BITS, LOG_WEIGHT
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.ports import shape_of
from pfgen.schemes.parts.metropolis import (
    DECISION_CLOCKS,
    EXPONENTIAL_FRACTION_BITS,
    EXPONENTIAL_FRACTIONS,
    EXPONENTIAL_OCTAVE_BITS,
)


class Discriminator(wiring.Component):
    """Holds one particle, and takes an `offered` one when log u < its `log_weight` less the held one's.

    `random` gives u, and is read in the clock of `offered`. `first` starts a chain: that particle is always taken,
    offered or not. The particle's `state`, of any `shape`, is read `DECISION_CLOCKS` later, so that a caller can fetch
    it late instead of delaying it. `held` shows the outcome after `latency` clocks. One particle a clock.
    """

    latency = DECISION_CLOCKS + 1

    def __init__(self, shape: ShapeLike) -> None:
        self._shape = shape
        super().__init__(
            {
                "first": In(1),
                "offered": In(1),
                "log_weight": In(shape_of(LOG_WEIGHT)),
                "random": In(EXPONENTIAL_FRACTION_BITS + EXPONENTIAL_OCTAVE_BITS),
                "state": In(shape),
                "held": Out(shape),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first = Signal(2)
        offered = Signal(2)
        m.d.sync += [first.eq(Cat(self.first, first)), offered.eq(Cat(self.offered, offered))]

        # Adding −log u to the newcomer, ahead of time, leaves one comparison in the chain's loop.
        exponential = self._exponential(m)
        waiting, bidding, held_weight = (Signal(shape_of(LOG_WEIGHT), reset_less=True) for _ in range(3))
        bid = Signal(signed(LOG_WEIGHT.width + 1), reset_less=True)
        m.d.sync += [waiting.eq(self.log_weight), bidding.eq(waiting), bid.eq(waiting + exponential)]

        wins = first[-1] | (offered[-1] & (bid >= held_weight))
        take = Signal()
        m.d.sync += take.eq(wins)
        require_latency("The discriminator's decision", stated=DECISION_CLOCKS, built=len(offered) + 1)
        with m.If(wins):
            m.d.sync += held_weight.eq(bidding)

        held = Signal(self._shape, reset_less=True)
        with m.If(take):
            m.d.sync += held.eq(self.state)
        m.d.comb += self.held.eq(held)
        return m

    def _exponential(self, m: Module) -> Value:
        """−log2 u, a clock after `random`: the leading zeros of some bits, and a fraction looked up from the others."""
        fraction = Signal(LOG_FRACTION_BITS, reset_less=True)
        table = Array(Const(entry, LOG_FRACTION_BITS) for entry in EXPONENTIAL_FRACTIONS)
        m.d.sync += fraction.eq(table[self.random[:EXPONENTIAL_FRACTION_BITS]])

        octaves = Signal(range(EXPONENTIAL_OCTAVE_BITS + 1), reset_less=True)
        m.d.sync += octaves.eq(EXPONENTIAL_OCTAVE_BITS)
        for position, coin in enumerate(self.random[EXPONENTIAL_FRACTION_BITS:], 1):
            with m.If(coin):
                m.d.sync += octaves.eq(EXPONENTIAL_OCTAVE_BITS - position)
        return Cat(fraction, octaves)
