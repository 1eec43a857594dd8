"""Multiplies each proposal's likelihood by the weight that it inherits."""

from collections.abc import Iterable

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from pfgen.formats.fixed_point import Format
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import shape_of
from pfgen.schemes.parts.log_sums import INHERITED, REWEIGH_CLOCKS

CARRIED = shape_of(CARRIED_LOG_WEIGHT)


def floored(log_weight: Value, number_format: Format) -> Value:
    """A signed `log_weight` that cannot be above `number_format`, held to that format's lowest code."""
    too_low = log_weight[-1] & ~log_weight[number_format.width - 1 :].all()
    return Mux(too_low, number_format.lowest, log_weight[: number_format.width].as_signed())


def inherit(m: Module, log_weights: Iterable[Value], log_mean: Value, update: Value) -> list[Value]:
    """Each of `log_weights` less the `log_mean` of the last `update`, a clock later; zero until the first update."""
    held = Signal(CARRIED, reset_less=True, name="held_log_mean")
    known = Signal()
    with m.If(update):
        m.d.sync += [held.eq(log_mean), known.eq(1)]
    return relative(m, log_weights, held, known)


def relative(m: Module, log_weights: Iterable[Value], log_mean: Value, known: Value) -> list[Value]:
    """Each of `log_weights` less `log_mean`, a clock later; zero unless `known`."""
    return [
        floored(delayed(m, Mux(known, log_weight - log_mean, 0), f"relative{lane}"), INHERITED)
        for lane, log_weight in enumerate(log_weights)
    ]


class Reweigher(wiring.Component):
    """In each lane, `log_weight` is `log_likelihood` + `inherited` − `log_mean`, `latency` clocks later.

    `log_mean` is the last step's, and is taken in by `update`. Until the first update nothing is inherited.
    """

    latency = REWEIGH_CLOCKS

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
        require_latency("The reweigher", stated=self.latency, built=2)  # The inherited weight, and the product.
        for lane, carried in enumerate(inherit(m, self.inherited, self.log_mean, self.update)):
            likelihood = delayed(m, self.log_likelihood[lane], f"likelihood{lane}")
            m.d.comb += self.log_weight[lane].eq(delayed(m, likelihood + carried, f"product{lane}"))
        return m
