"""The options and timing of the improved Metropolis-Hastings resampler, and of its distributed form.

The paper is in the International Journal of Engineering 33(12), 2020, doi:10.5829/ije.2020.33.12c.07.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline, Sizes
from pfgen.core.timing import LEAST_REST, exchange_clocks, tree_depth
from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.schemes.base import Scheme, Setting, StepClocks
from pfgen.schemes.parts.metropolis import DECISION_CLOCKS, check_burn_in

# A processing element (PE).

VISIT_TO_WEIGHT_CLOCKS = 1 + MEMORY_READ_CLOCKS
"""From a visit to a slot to its weight at the classifier."""

CLASSIFIER_CLOCKS = 1

ELEMENT_CLOCKS = VISIT_TO_WEIGHT_CLOCKS + CLASSIFIER_CLOCKS + DECISION_CLOCKS + 1
"""From a visit to the particle that the chain then holds."""

_FIRST_VISIT = 1 + ELEMENT_CLOCKS
"""From the start of a pass to its first slot at the central unit."""

# The central unit.

CENTRAL_STREAM = "central unit"

LOG_FACTOR = Format(16, LOG_WEIGHT.lsb)
"""log2 of a factor that makes a threshold from the mean weight."""

SHARE_FRACTION_BITS = 8
"""A PE's share of the weight is known to this many bits below an even share, 1/P."""

THRESHOLD_CLOCKS = 1
"""From the log of the mean weight to the thresholds."""

CHOICE_CLOCKS = 3
"""From a random word to the PEs that it chooses."""


def bound_bits(lanes: int) -> int:
    """Bits of a cumulative share. The lowest is there to round it."""
    return tree_depth(lanes) + SHARE_FRACTION_BITS + 1


def share_clocks(lanes: int) -> int:
    """From the partial sums to the bounds between the PEs' shares: a prefix sum, then a division."""
    return tree_depth(lanes) + 1 + bound_bits(lanes)


def crossbar_clocks(lanes: int) -> int:
    """From the PEs' particles to the parents."""
    return max(exchange_clocks(lanes), 1)


@dataclass(frozen=True)
class Iimh(Scheme):
    """Improved IMH: only essential particles enter the chains; with lanes, PEs and a central unit."""

    name: ClassVar[str] = "iimh"
    bias: ClassVar[Literal["biased"]] = "biased"
    has_lanes: ClassVar[bool] = True
    needs_lane_sums: ClassVar[bool] = True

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
        """The first slot's visit, and the crossbar."""
        return _FIRST_VISIT + crossbar_clocks(pipeline.lanes)

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        delay = self.selection_delay(pipeline)
        last_proposal = self.proposal_clock(pipeline, pipeline.per_lane)

        until_pass = self.restart_clocks(pipeline) + self.warm_up_slots(pipeline)
        if pipeline.lanes > 1:
            until_choice = pipeline.sums_latency + share_clocks(pipeline.lanes) + CHOICE_CLOCKS
            until_pass = max(until_pass, until_choice - _FIRST_VISIT)
        return StepClocks(last_proposal, last_proposal + max(LEAST_REST, until_pass - delay))
