"""The estimator: a step's statistics from its weighted particles, whatever the scheme."""

from amaranth.hdl import Module
from amaranth.lib import wiring

from pfgen.design import Design
from pfgen.hdl.estimator.summary import Summary, summary_ports, totals_ports
from pfgen.hdl.model.lanes import DerivedLane
from pfgen.hdl.ports import design_status

__all__ = ["Estimator", "totals_signature"]


def totals_signature(design: Design) -> wiring.Signature:
    """What schemes know of a step's weights.

    `valid` pulses with `log_mean`: log2 of the mean weight without the step's offset, in the format CARRIED_LOG_WEIGHT.
    It holds until the next step's is known. The rest is only for a scheme that asks. `summed` pulses in the one clock
    in which `lane_sums` has each lane's sum of linear weights, all on one exponent, and `ess_valid` in the one in which
    `log_ess` is log2 of the effective sample size.
    """
    return totals_ports(design.statistics)


class Estimator(wiring.Component):
    """Takes `weighted` particles, with gaps or without, and gives one `estimate.word` a step. It never stalls.

    `design.statistics` has the clocks from `last` to `totals`, to `estimate` and to the next `last`. `status` is taken
    in with `last`, and its flags two clocks later, when the next step's first particle may come.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._counted = "step" in design_status(design).members
        super().__init__(summary_ports(design.statistics, self._counted))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._design
        m.submodules.summary = summary = Summary(design.statistics, _least_period(design), counted=self._counted)
        for name in self.signature.members:
            wiring.connect(m, wiring.flipped(getattr(self, name)), getattr(summary, name))
        if design.statistics.derived:
            for lane in range(design.lanes):
                m.submodules[f"derived{lane}"] = derived = DerivedLane(design)
                m.d.comb += derived.state.eq(self.weighted.state[lane])
                m.d.comb += summary.derived[lane].eq(derived.values.as_value())
        return m


def _least_period(design: Design) -> int:
    """The fewest clocks from one step's last particle to the next one's."""
    if design.filters > 1:
        return design.interleaved.spacing
    plan = design.statistics
    return max(plan.min_period, design.timing.rest + design.datapath.latency + plan.fewest - 1)
