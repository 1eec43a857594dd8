"""What schemes share when their parents all have the same weight."""

from amaranth.hdl import Module

from pfgen.hdl.schemes.base import Resampler


def weigh_by_likelihood(m: Module, resampler: Resampler) -> None:
    """Send each proposal to the estimator in its own clock, with its likelihood as its weight."""
    proposals, weighted = resampler.proposals, resampler.weighted
    m.d.comb += [
        weighted.valid.eq(proposals.valid),
        weighted.last.eq(proposals.last),
        weighted.state.eq(proposals.state),
    ]
    m.d.comb += [weighted.log_weight[lane].eq(proposals.log_weight[lane]) for lane in range(resampler.design.lanes)]
