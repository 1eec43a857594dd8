"""The estimator of one design."""

from pfgen.compiler.datapath import Datapath
from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import Schedule


class Statistics(Plan):
    """A design's plan, with the estimator's clock counts from a step's last weighted particle."""

    def __init__(self, datapath: Datapath, lanes: int, counts: tuple[int, int], outputs: tuple[str, ...]) -> None:
        super().__init__(datapath.states, lanes, counts, outputs, datapath.derived, datapath.derived_latency)
        schedule = Schedule(self)
        self.sums_latency = schedule.lane_sums
        """To `totals.summed`."""
        self.totals_latency = schedule.totals
        """To `totals.valid`."""
        self.latency = schedule.latency
        """To `estimate.valid`."""
        self.min_period = schedule.latency
        """To the next step's last weighted particle, at the least."""
