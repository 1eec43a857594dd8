"""The options and timing of the improved Metropolis-Hastings resampler, and of its distributed form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

from pfgen.core.timing import LEAST_REST
from pfgen.errors import PfgenError
from pfgen.schemes.base import Scheme, StepClocks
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

if TYPE_CHECKING:
    from pfgen.design import Design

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

    def warm_up_slots(self, design: Design) -> int:
        return min(self.burn_in, design.per_lane)

    def restart_clocks(self, design: Design) -> int:
        """From the last weighted particle to the chains' restart, so that the next weight just meets the thresholds."""
        return max(LEAST_REST, design.statistics.totals_latency + THRESHOLD_CLOCKS - VISIT_TO_WEIGHT_CLOCKS - 1)

    def selection_clocks(self, design: Design) -> int:
        """From the start of a pass to its first parent."""
        return _FIRST_VISIT + crossbar_clocks(design.lanes)

    def clocks(self, design: Design) -> StepClocks:
        delay = selection_delay(design, self.selection_clocks(design))
        last_proposal = delay + pass_clocks(design, self.selection_clocks(design), design.per_lane)

        until_pass = self.restart_clocks(design) + self.warm_up_slots(design)
        if design.lanes > 1:
            until_choice = design.statistics.sums_latency + share_clocks(design.lanes) + CHOICE_CLOCKS
            until_pass = max(until_pass, until_choice - _FIRST_VISIT)
        return StepClocks(last_proposal, last_proposal + max(LEAST_REST, until_pass - delay))

    def formula(self, design: Design) -> str:
        interval = design.datapath.interval
        return f"{times(interval, 'N/P')} + {self.clocks(design).loop - interval * design.per_lane}"
