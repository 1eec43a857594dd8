"""A weighted mean, one bit a clock."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.quantities import Mean
from pfgen.core.estimator.schedule import mean_clocks
from pfgen.hdl.estimator.conversion import convert
from pfgen.hdl.lib.arithmetic import add, as_signed, held, inverted_if, ticks
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.ports import shape_of


class Divider(wiring.Component):
    """Finds `dividend` / `weights`, a fraction from −1 to 1, by non-restoring division, and rounds it to its field.

    The quotient is a centre that starts at zero and moves towards the mean in halving steps, one a clock from `start`.
    In the clock after each move, `up` is its direction and `correction` is what it adds to the sum of squares about the
    centre, in units of the step squared. In the clock of each move, `turns` says that it goes the other way from the
    one before; for the first, that it goes up. `weights` must hold; `mean` is ready after `mean_clocks`, and holds.
    """

    def __init__(self, mean: Mean, weights_width: int) -> None:
        self._mean = mean
        super().__init__(
            {
                "start": In(1),
                "dividend": In(signed(weights_width + 1)),
                "weights": In(weights_width),
                "turns": Out(1),
                "up": Out(1),
                "correction": Out(signed(weights_width + 3)),
                "mean": Out(shape_of(mean.field)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        mean, weights = self._mean, as_signed(self.weights)

        # Only the remainder's size matters to the next one, weights − 2 × size. Its sign says whether to turn round.
        remainder = Signal.like(self.dividend, reset_less=True)
        correction = Signal.like(self.correction, reset_less=True)
        up = Signal(reset_less=True)
        operand = Mux(self.start, self.dividend, remainder)
        positive = ~operand[-1]
        minus_size = inverted_if(operand, positive)
        m.d.sync += [
            remainder.eq(add(weights, Cat(positive, minus_size), positive)),
            correction.eq(add(weights, Cat(positive, positive, minus_size), positive)),
            up.eq((up & ~self.start) ^ positive),
        ]

        # Digits of ±1 become two's complement with the top bit inverted and a 1 appended.
        earlier_ups = Signal(mean.width, reset_less=True)
        m.d.sync += earlier_ups.eq(Cat(up, earlier_ups))
        quotient = Cat(1, up, earlier_ups[:-1], ~earlier_ups[-1]).as_signed()
        digits = mean.width + 1
        require_latency("A mean", stated=mean_clocks(mean), built=digits + 1)
        complete = ticks(m, self.start, digits)[-1]
        m.d.comb += [
            self.mean.eq(held(m, convert(quotient, mean.quotient, mean.field), "rounded", complete)),
            self.turns.eq(positive),
            self.up.eq(up),
            self.correction.eq(correction),
        ]
        return m
