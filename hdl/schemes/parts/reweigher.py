"""Multiplies each proposal's likelihood by the weight that it inherits."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import shape_of
from pfgen.schemes.parts.log_sums import INHERITED

CARRIED = shape_of(CARRIED_LOG_WEIGHT)


class Reweigher(wiring.Component):
    """In each lane, `log_weight` is `log_likelihood` + `inherited` − `log_mean`, REWEIGH_CLOCKS later.

    `log_mean` is the last step's, and is taken in by `update`. Until the first update nothing is inherited.
    """

    def __init__(self, lanes: int) -> None:
        weights = In(data.ArrayLayout(CARRIED, lanes))
        super().__init__(
            {
                "update": In(1),
                "log_mean": In(CARRIED),
                "inherited": weights,
                "log_likelihood": In(data.ArrayLayout(shape_of(LOG_WEIGHT), lanes)),
                "log_weight": weights.flip(),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        log_mean = Signal(CARRIED, reset_less=True, name="held_log_mean")
        known = Signal()
        with m.If(self.update):
            m.d.sync += [log_mean.eq(self.log_mean), known.eq(1)]

        for lane, inherited in enumerate(self.inherited):
            relative = delayed(m, Mux(known, inherited - log_mean, 0), f"relative{lane}")
            too_low = relative[-1] & ~relative[INHERITED.width - 1 :].all()
            carried = Mux(too_low, INHERITED.lowest, relative[: INHERITED.width].as_signed())
            likelihood = delayed(m, self.log_likelihood[lane], f"likelihood{lane}")
            m.d.comb += self.log_weight[lane].eq(delayed(m, likelihood + carried, f"product{lane}"))
        return m
