"""The estimator of one design."""

from collections.abc import Collection

from pfgen.compiler.datapath import Datapath
from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import Schedule
from pfgen.graph.traced_model import CommonCovariance


class Statistics(Plan):
    """A design's plan, with the estimator's clock counts from a step's last weighted particle."""

    def __init__(
        self,
        datapath: Datapath,
        lanes: int,
        counts: tuple[int, int],
        outputs: tuple[str, ...],
        common: CommonCovariance | None = None,
        *,
        gives_ess: bool = False,
        gives_lane_sums: bool = False,
        modes: Collection[str] = (),
    ) -> None:
        super().__init__(
            datapath.states,
            lanes,
            counts,
            outputs,
            datapath.derived,
            datapath.derived_latency,
            ports={**datapath.state_fields, **datapath.derived_fields},
            spreads=datapath.spreads,
            log_offset=datapath.log_offset,
            common=common,
            gives_ess=gives_ess,
            gives_lane_sums=gives_lane_sums,
            modes=modes,
        )
        schedule = Schedule(self)
        self.sums_latency = schedule.lane_sums
        """To `totals.summed`."""
        self.totals_latency = schedule.totals
        """To `totals.valid`."""
        self.ess_latency = schedule.log_ess
        """To `totals.ess_valid`; 0 without it."""
        self.latency = schedule.latency
        """To `estimate.valid`."""
        self.min_period = schedule.min_period
        """To the next step's last weighted particle, at the least."""
