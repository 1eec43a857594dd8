"""Brings log-likelihoods of any size into the format of a log-weight. formats/log_weights.py says how."""

from amaranth.hdl import Module, Mux, Shape, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.fixed_point import Format
from pfgen.formats.log_weights import (
    FIRST_RISE,
    LATER_RISE,
    LOG_OFFSET,
    LOG_WEIGHT,
    LOW_LEVEL,
    TOP_LEVEL,
    levelling_clocks,
)
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.operators import at_least
from pfgen.hdl.ports import shape_of

_DEEPEST = LOG_WEIGHT.lowest - LOG_WEIGHT.highest - 1
"""A log-likelihood this far below the best is at the floor, whatever the level."""
OFFSET_LEAD = 4
SATURATED_LEAD = 2


class Leveller(wiring.Component):
    """A `log_likelihood` for each lane gives a `log_weight`, `latency` clocks later, every clock.

    `start` begins a step. The code `no_weight` is for a particle that is ruled out. `log_offset` is `shared_offset`
    and what has been taken off the weights, and it and `saturated` keep time with them.

    If steps are `overlapping`, `start` comes in the clock before the first `valid`, two or more after the last of the
    step before, and `observed` keeps time with `valid`. `shared_offset` must be right in the `OFFSET_LEAD` clocks
    before the last `log_weight`, and in that clock. `saturated` is `SATURATED_LEAD` clocks ahead of the weights.
    """

    def __init__(
        self,
        lanes: int,
        wide: Format,
        no_weight: int,
        shared_offset: Shape,
        log_offset: Format,
        *,
        overlapping: bool = False,
    ) -> None:
        self._overlapping = overlapping
        self._wide, self._no_weight, self._offset_format = wide, no_weight, log_offset
        self.latency = levelling_clocks(lanes)
        super().__init__(
            {
                "start": In(1),
                "observed": In(1),
                "valid": In(1),
                "log_likelihood": In(data.ArrayLayout(shape_of(wide), lanes)),
                "shared_offset": In(shared_offset),
                "log_weight": Out(data.ArrayLayout(shape_of(LOG_WEIGHT), lanes)),
                "log_offset": Out(shape_of(log_offset)),
                "saturated": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        best_lane, tree_clocks = self._best_of_lanes(m)
        counts = delayed(m, self.valid & self.observed, "counts", tree_clocks, flag=True)
        best = Signal(shape_of(self._wide), init=self._no_weight)
        with m.If(counts & (best_lane > best)):
            m.d.sync += best.eq(best_lane)
        earlier_best, found = Signal.like(best), Signal()
        m.d.sync += earlier_best.eq(best)
        level = self._level(m, gap=delayed(m, best - earlier_best, "gap"))
        with m.If(level != LOG_WEIGHT.lowest):
            m.d.sync += found.eq(1)
        with m.If(self._at(m, self.start, tree_clocks)):
            m.d.sync += best.eq(self._no_weight)
        with m.If(self._at(m, self.start, tree_clocks + 1)):
            m.d.sync += earlier_best.eq(self._no_weight)
        with m.If(self._at(m, self.start, self.latency - 2)):
            m.d.sync += found.eq(0)

        observed = self._at(m, self.observed, self.latency - 1)
        for lane, log_likelihood in enumerate(self.log_likelihood):
            depth = delayed(m, delayed(m, log_likelihood, f"waiting{lane}", tree_clocks + 1) - best, f"depth{lane}")
            near = Mux(at_least(depth, _DEEPEST), depth, _DEEPEST)[: LOG_WEIGHT.width + 1].as_signed()
            raised = delayed(m, delayed(m, near, f"near{lane}", 2) + level, f"raised{lane}")
            floored = Mux(at_least(raised, LOG_WEIGHT.lowest), raised, LOG_WEIGHT.lowest)[: LOG_WEIGHT.width]
            m.d.comb += self.log_weight[lane].eq(delayed(m, Mux(observed, floored, 0), f"weight{lane}"))
        require_latency("levelling", stated=self.latency, built=tree_clocks + 1 + 1 + 2 + 1 + 1)
        self._report(m, earlier_best, level, found)
        return m

    def _at(self, m: Module, flag: Value, stage: int) -> Value:
        """`flag` for that stage of the pipeline, which may still be at work on the step before."""
        return delayed(m, flag, f"at_stage{stage}", stage if self._overlapping else 0, flag=True)

    def _best_of_lanes(self, m: Module) -> tuple[Value, int]:
        """With the clocks that it takes."""
        values: list[Value] = list(self.log_likelihood)
        clocks = 0
        while len(values) > 1:
            pairs = enumerate(zip(values[::2], values[1::2], strict=True))
            values = [delayed(m, Mux(a > b, a, b), f"better{clocks}_{pair}") for pair, (a, b) in pairs]
            clocks += 1
        return values[0], clocks

    def _level(self, m: Module, gap: Value) -> Value:
        """Two clocks after the gap between the best log-likelihood and the best before it."""
        first, later = (
            delayed(m, Mux(at_least(gap, most), most, gap)[: most.bit_length()], f"rise_to_{most}")
            for most in (FIRST_RISE, LATER_RISE)
        )
        level = Signal(shape_of(LOG_WEIGHT), init=LOG_WEIGHT.lowest)
        # These two have no reset, so they count only once a particle has passed through them.
        counts = delayed(m, self.valid & self.observed, "rising", self.latency - 3, flag=True)
        with m.If(counts & ~at_least(level, TOP_LEVEL)):
            m.d.sync += level.eq(level + Mux(at_least(level, LOW_LEVEL), later, first))
        with m.If(self._at(m, self.start, self.latency - 3)):
            m.d.sync += level.eq(LOG_WEIGHT.lowest)
        return level

    def _report(self, m: Module, earlier_best: Value, level: Value, found: Value) -> None:
        finer = round(LOG_WEIGHT.lsb / LOG_OFFSET.lsb).bit_length() - 1
        with_best = delayed(m, self.shared_offset + earlier_best.shift_left(finer), "with_best", 2)
        total = delayed(m, with_best - level.shift_left(finer), "total")
        chosen = Mux(found, total, self.shared_offset)
        lowest, highest = self._offset_format.lowest, self._offset_format.highest
        with m.If(at_least(chosen, highest + 1)):
            m.d.sync += self.log_offset.eq(highest)
        with m.Else():
            m.d.sync += self.log_offset.eq(Mux(at_least(chosen, lowest), chosen, lowest))
        m.d.comb += self.saturated.eq(at_least(level, TOP_LEVEL))
