"""A second moment, moved on to the mean as the dividers find it."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.quantities import MOMENT_DROPPED_BITS, Moment
from pfgen.hdl.estimator.log_and_power import OCTAVES
from pfgen.hdl.lib.arithmetic import add, inverted_if, ticks
from pfgen.hdl.lib.pipeline import delayed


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
        last_move = ticks(m, self.start, moment.moves - 1)[-1]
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


class Restitution(wiring.Component):
    """Adds `residue` times each move to a divider's corrections `i`, so that `o` makes up for a "rounded" sum.

    `start` and `residue` come with the divider's `start`; `turns` and `up` are its own. `o` follows `i` by a clock.
    """

    def __init__(self, moment: Moment, residue_width: int, correction_width: int) -> None:
        self._width = min(residue_width + moment.moves, correction_width)
        super().__init__(
            {
                "start": In(1),
                "residue": In(signed(residue_width)),
                "turns": In(1),
                "up": In(1),
                "i": In(signed(correction_width)),
                "o": Out(signed(correction_width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Each move halves the unit, so the residue doubles. It is kept inverted while the moves go down.
        moved = Signal(signed(self._width), reset_less=True)
        doubled = Mux(self.start, ~self.residue.shift_left(1), Cat(~self.up, moved).as_signed())
        m.d.sync += moved.eq(inverted_if(doubled, self.turns))
        m.d.comb += self.o.eq(delayed(m, add(self.i, moved, ~self.up)[: len(self.o)], "restored"))
        return m
