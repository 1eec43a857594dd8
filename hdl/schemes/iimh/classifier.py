"""The classifier: sorts particles into essential, median and discarded."""

from amaranth.hdl import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.ports import shape_of
from pfgen.schemes.iimh import CLASSIFIER_CLOCKS

THRESHOLDS = data.StructLayout({"upper": shape_of(CARRIED_LOG_WEIGHT), "lower": shape_of(CARRIED_LOG_WEIGHT)})
"""log2 T1 and log2 T2."""


class Classifier(wiring.Component):
    """Flags a `log_weight` as `essential` from the upper threshold up, and as `median` from the lower one to that.

    With neither flag, the particle is discarded. One particle a clock; the flags come `latency` clocks later.
    """

    latency = CLASSIFIER_CLOCKS

    def __init__(self) -> None:
        super().__init__(
            {
                "log_weight": In(shape_of(LOG_WEIGHT)),
                "thresholds": In(THRESHOLDS),
                "essential": Out(1),
                "median": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        reaches_upper, reaches_lower = Signal(reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            reaches_upper.eq(self.log_weight >= self.thresholds.upper),
            reaches_lower.eq(self.log_weight >= self.thresholds.lower),
        ]
        m.d.comb += [self.essential.eq(reaches_upper), self.median.eq(reaches_lower & ~reaches_upper)]
        require_latency("The classifier", stated=self.latency, built=1)
        return m
