"""The options and timing of the improved Metropolis-Hastings resampler, and of its distributed form."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline, Sizes
from pfgen.core.timing import LEAST_REST
from pfgen.errors import PfgenError
from pfgen.schemes.base import Scheme, Setting, StepClocks
from pfgen.schemes.parts.metropolis import (
    CHOICE_CLOCKS,
    ELEMENT_CLOCKS,
    LOG_FACTOR,
    THRESHOLD_CLOCKS,
    VISIT_TO_WEIGHT_CLOCKS,
    check_burn_in,
    crossbar_clocks,
    share_clocks,
)
from pfgen.schemes.parts.pass_timing import pass_clocks, selection_delay, times

_FIRST_VISIT = 1 + ELEMENT_CLOCKS
"""From the start of a pass to its first slot at the central unit."""


@dataclass(frozen=True)
class Iimh(Scheme):
    """Improved IMH: only essential particles enter the chains; with lanes, PEs and a central unit."""

    name: ClassVar[str] = "iimh"
    bias: ClassVar[Literal["biased"]] = "biased"
    has_lanes: ClassVar[bool] = True

    t1: float = 1.0
    t2: float = 0.5
    burn_in: int = 16

    def __post_init__(self) -> None:
        check_burn_in(self.name, self.burn_in)
        for name, factor in (("t1", self.t1), ("t2", self.t2)):
            if not 0 <= factor < math.inf:
                raise PfgenError(f"iimh: {name} is {factor:g}. It multiplies the mean weight, so give 0 or more.")
        if self.t2 > self.t1:
            raise PfgenError(
                f"iimh: the thresholds are out of order: t2={self.t2:g} is above t1={self.t1:g}. "
                "Particles are essential from t1 up and median from t2 up, so lower t2 or raise t1."
            )

    @property
    def log_factors(self) -> tuple[int, int]:
        """log2 t1 and log2 t2, in the format LOG_FACTOR."""
        upper, lower = (LOG_FACTOR.encode(math.log2(t)) if t else LOG_FACTOR.lowest for t in (self.t1, self.t2))
        return upper, lower

    def settings(self) -> tuple[Setting, ...]:
        upper, lower = self.log_factors
        meaning = "log2 of {}: {} particles start at this multiple of the mean weight".format
        return (
            Setting("LOG2_T1", meaning("t1", "essential"), LOG_FACTOR, upper),
            Setting("LOG2_T2", meaning("t2", "median"), LOG_FACTOR, lower),
        )

    def warm_up_slots(self, sizes: Sizes) -> int:
        return min(self.burn_in, sizes.per_lane)

    def restart_clocks(self, pipeline: Pipeline) -> int:
        """From the last weighted particle to the chains' restart, so that the next weight just meets the thresholds."""
        return max(LEAST_REST, pipeline.totals_latency + THRESHOLD_CLOCKS - VISIT_TO_WEIGHT_CLOCKS - 1)

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """From the start of a pass to its first parent."""
        return _FIRST_VISIT + crossbar_clocks(pipeline.lanes)

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        delay = selection_delay(pipeline, self.selection_clocks(pipeline))
        last_proposal = delay + pass_clocks(pipeline, self.selection_clocks(pipeline), pipeline.per_lane)

        until_pass = self.restart_clocks(pipeline) + self.warm_up_slots(pipeline)
        if pipeline.lanes > 1:
            until_choice = pipeline.sums_latency + share_clocks(pipeline.lanes) + CHOICE_CLOCKS
            until_pass = max(until_pass, until_choice - _FIRST_VISIT)
        return StepClocks(last_proposal, last_proposal + max(LEAST_REST, until_pass - delay))

    def formula(self, pipeline: Pipeline) -> str:
        interval = pipeline.interval
        return f"{times(interval, 'N/P')} + {self.clocks(pipeline).loop - interval * pipeline.per_lane}"
