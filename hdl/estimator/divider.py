"""A weighted mean, one bit a clock."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.arithmetic import add, as_signed, held, ticks


class Divider(wiring.Component):
    """Finds `dividend` / `weights`, a fraction from −1 to 1, as a rounded `mean` of `width` bits.

    A centre starts at zero and moves towards the mean in halving steps, one a clock from `start`. In the clock after
    each move, `up` is its direction and `correction` is what it adds to the sum of squares about the centre, in units
    of the step squared. `weights` must hold; `mean` is ready `width` + 2 clocks after `start`, and holds.
    """

    def __init__(self, width: int, weights_width: int) -> None:
        super().__init__(
            {
                "start": In(1),
                "dividend": In(signed(weights_width + 1)),
                "weights": In(weights_width),
                "up": Out(1),
                "correction": Out(signed(weights_width + 3)),
                "mean": Out(signed(width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(self.mean)
        weights = as_signed(self.weights)

        # The remainder is folded: its size is the true one's, and its sign says whether to turn round.
        remainder = Signal.like(self.dividend, reset_less=True)
        correction = Signal.like(self.correction, reset_less=True)
        up = Signal(reset_less=True)
        operand = Mux(self.start, self.dividend, remainder)
        positive = ~operand[-1]
        negated = operand ^ positive.replicate(len(operand)).as_signed()
        m.d.sync += [
            remainder.eq(add(weights, Cat(positive, negated), positive)),
            correction.eq(add(weights, Cat(positive, positive, negated), positive)),
            up.eq((up & ~self.start) ^ positive),
        ]

        bits, full = Signal(width, reset_less=True), Signal(reset_less=True)
        tick = ticks(m, self.start, width + 1)
        m.d.sync += [bits.eq(Cat(up, bits)), full.eq(self.start | (full & up))]
        rounded = Cat(bits[:-1], ~bits[-1]) + (up & ~full)
        m.d.comb += [
            self.mean.eq(held(m, rounded[:width], "rounded", tick[width + 1])),
            self.up.eq(up),
            self.correction.eq(correction),
        ]
        return m
