"""A second moment, moved on to the mean as the dividers find it."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.quantities import MOMENT_DROPPED_BITS, Moment
from pfgen.hdl.estimator.log_and_power import OCTAVES
from pfgen.hdl.lib.arithmetic import add, inverted_if, ticks


class Centring(wiring.Component):
    """From `start`, takes one `correction` a clock, subtracting it if `opposed`, for as many as the dividers' moves.

    Each move quarters the unit, so the moment grows. Once it is large the moves that remain cannot matter, and it
    stops, which spares a register twice as wide. Afterwards the moment is `value` × 2^`scale`, and both hold.
    """

    def __init__(self, plan: Plan, moment: Moment) -> None:
        self._plan, self._moment = plan, moment
        self._width = plan.settled_bit + 4
        super().__init__(
            {
                "start": In(1),
                "products": In(signed(moment.total.width(plan.most * plan.lanes))),
                "correction": In(signed(plan.whole_bits + plan.point + 3)),
                "opposed": In(1),
                "value": Out(signed(self._width - plan.point - MOMENT_DROPPED_BITS)),
                "scale": Out(OCTAVES),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, moment = self._plan, self._moment
        value = Signal(signed(self._width), reset_less=True)
        half_scale = Signal(signed(OCTAVES.width - 1), reset_less=True)
        running = Signal()
        last_move = ticks(m, self.start, moment.first.moves - 1)[-1]
        m.d.sync += running.eq(self.start | (running & ~last_move))

        top = value[plan.settled_bit :]
        still_small = top.all() | ~top.any()
        initial = self.products.shift_right(moment.total.point - plan.point - 2)
        correction = inverted_if(self.correction, self.opposed)
        with m.If(self.start | (running & still_small)):
            m.d.sync += [
                value.eq(add(Mux(self.start, initial, value.shift_left(2)), correction, self.opposed)),
                half_scale.eq(Mux(self.start, moment.scale // 2, half_scale) - 1),
            ]
        m.d.comb += [
            self.value.eq(value.shift_right(plan.point + MOMENT_DROPPED_BITS)),
            self.scale.eq(Cat(Const(moment.scale % 2, 1), half_scale)),
        ]
        return m
