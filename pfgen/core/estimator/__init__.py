"""The statistics that a design reports: their arithmetic, formats and timing, shared by golden and hdl."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import Schedule

if TYPE_CHECKING:
    from pfgen.design import Design


class Statistics(Plan):
    """A design's plan, with the estimator's clock counts from a step's last weighted particle."""

    def __init__(self, design: Design) -> None:
        datapath = design.datapath
        counts = design.scheme.weighted_per_lane(design)
        super().__init__(
            datapath.states, design.lanes, counts, design.outputs, datapath.derived, datapath.derived_latency
        )
        schedule = Schedule(self)
        self.sums_latency = schedule.lane_sums
        """To `totals.summed`."""
        self.totals_latency = schedule.totals
        """To `totals.valid`."""
        self.latency = schedule.latency
        """To `estimate.valid`."""
        self.min_period = schedule.latency
        """To the next step's last weighted particle, at the least."""
