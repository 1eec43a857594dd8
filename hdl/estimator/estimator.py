"""The estimator: a step's statistics from its weighted particles, whatever the scheme."""

from amaranth.hdl import Module
from amaranth.lib import wiring

from pfgen.design import Design
from pfgen.hdl.estimator.summary import Summary, summary_ports
from pfgen.hdl.model.lanes import DerivedLane

__all__ = ["Estimator", "totals_signature"]


def totals_signature(design: Design) -> wiring.Signature:
    """What schemes know of a step's weights.

    `summed` pulses in the one clock in which `lane_sums` has each lane's sum of linear weights, on the common
    `exponent`. `valid` pulses later, with `log_mean`: log2 of the mean weight without the step's offset, in the format
    CARRIED_LOG_WEIGHT. `exponent` and `log_mean` hold until the next step's are known. For a scheme that asks,
    `ess_valid` pulses in the one clock in which `log_ess` is log2 of the effective sample size.
    """
    return summary_ports(design.statistics)["totals"].signature


class Estimator(wiring.Component):
    """Takes `weighted` particles, with gaps or without, and gives one `estimate.word` a step. It never stalls.

    `scaled` follows `weighted` by SCALER_CLOCKS, and `design.statistics` has the clocks from `last` to `totals` and
    to `estimate`. `status` is taken in with `last` and its flags two clocks later, when the next `start` may come. The
    next step's first particle may come log2(lanes) + 2 clocks after `last`.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__(summary_ports(design.statistics))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._design
        m.submodules.summary = summary = Summary(design.statistics)
        for name in self.signature.members:
            wiring.connect(m, wiring.flipped(getattr(self, name)), getattr(summary, name))
        if design.statistics.derived:
            for lane in range(design.lanes):
                m.submodules[f"derived{lane}"] = derived = DerivedLane(design)
                m.d.comb += derived.state.eq(self.weighted.state[lane])
                m.d.comb += summary.derived[lane].eq(derived.values.as_value())
        return m
