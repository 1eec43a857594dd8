"""The direction and length of an angle's mean vector."""

from amaranth.hdl import Cat, Const, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.quantities import Direction
from pfgen.core.estimator.schedule import SHORTFALL_CLOCKS, direction_clocks
from pfgen.core.estimator.tables import ARCTANGENTS, STRETCHING_ROTATIONS, TURN_BITS
from pfgen.hdl.lib.arithmetic import add, held, inverted_if, magnitude, ticks
from pfgen.hdl.lib.latency import require_latency


class Cordic(wiring.Component):
    """Volder's CORDIC (1959) in vectoring mode: from `start`, turns (`cosines`, `sines`) on to the x axis.

    A rotation takes two clocks. `mean` is the vector's angle after `direction_clocks`, and `shortfall` is `weights`
    less its length after SHORTFALL_CLOCKS. Both hold, and `weights` is read in the clock before that. y is doubled
    at each rotation, so only x needs a shifter.
    """

    def __init__(self, direction: Direction, weights_width: int) -> None:
        self._direction = direction
        vector = signed(weights_width + 1)
        super().__init__(
            {
                "start": In(1),
                "cosines": In(vector),
                "sines": In(vector),
                "weights": In(weights_width),
                "mean": Out(direction.field.width),
                "shortfall": Out(vector),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        direction, width = self._direction, len(self.weights) + 1
        x = Signal(width, reset_less=True)
        half_y = Signal(signed(width + 1), reset_less=True)
        turn = Signal(TURN_BITS, reset_less=True)
        rotation = Signal(range(direction.rotations), reset_less=True)
        back, adding = Signal(reset_less=True), Signal(reset_less=True)

        y, stretch = Signal(width + 1, reset_less=True), Signal(width, reset_less=True)
        arctangent = Signal(TURN_BITS, reset_less=True)
        doubled = magnitude(half_y).shift_left(1)
        m.d.sync += [y.eq(doubled), stretch.eq(0), adding.eq(~adding & ~self.start)]
        with m.Switch(rotation):
            for i in range(direction.rotations):
                with m.Case(i):
                    m.d.sync += arctangent.eq(ARCTANGENTS[i])
                    if i < STRETCHING_ROTATIONS:
                        m.d.sync += stretch.eq(doubled.shift_right(2 * i))

        with m.If(self.start):
            m.d.sync += [
                x.eq(magnitude(self.cosines)),
                half_y.eq(self.sines.shift_right(1)),
                turn.eq(Cat(Const(direction.rounding, TURN_BITS - 1), self.cosines[-1])),
                back.eq(self.cosines[-1]),
                rotation.eq(0),
            ]
        with m.Elif(adding):
            m.d.sync += [
                x.eq(x + stretch),
                half_y.eq(y - x),
                turn.eq(add(turn, inverted_if(arctangent, back), back)),
                rotation.eq(rotation + 1),
            ]
        with m.Else():
            m.d.sync += back.eq(back ^ half_y[-1])

        loaded, clocks_a_rotation = 1, 2
        turned = loaded + clocks_a_rotation * direction.rotations
        stretched = loaded + clocks_a_rotation * STRETCHING_ROTATIONS
        require_latency("An angle's mean", stated=direction_clocks(direction), built=turned + 1)
        require_latency("An angle's spread", stated=SHORTFALL_CLOCKS, built=stretched + 1)
        tick = ticks(m, self.start, turned)
        angle = turn.shift_left(direction.field.width - TURN_BITS)
        m.d.comb += [
            self.mean.eq(held(m, angle, "angle", tick[turned])),
            self.shortfall.eq(held(m, (self.weights - x)[:width], "short", tick[stretched])),
        ]
        return m
