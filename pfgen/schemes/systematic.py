"""The default scheme's options and timing.

Systematic resampling is from Kitagawa, "Monte Carlo Filter and Smoother for Non-Gaussian Nonlinear State Space Models",
1996. Lanes that resample apart and exchange children follow Bolić, Djurić and Hong, "Resampling Algorithms and
Architectures for Distributed Particle Filters", 2005.
"""

import math
import numbers
from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.estimator.tables import LOG_BITS
from pfgen.core.sizes import Pipeline, Sizes
from pfgen.core.timing import LEAST_REST, exchange_clocks, search_latency
from pfgen.errors import PfgenError
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.schemes.base import Scheme, StepClocks
from pfgen.schemes.parts.search_keys import Keys, key_clocks

CARRY_CLOCKS = 7
"""From the step's log mean weight to the weights that the children carry."""


def recall_clocks(sizes: Sizes) -> int:
    """What it adds to keep a value for each of several filters in a memory, where one filter has a register."""
    return MEMORY_READ_CLOCKS if sizes.filters > 1 else 0


@dataclass(frozen=True)
class Systematic(Scheme):
    """Systematic resampling in each lane; children change lanes and carry their old lane's weight."""

    name: ClassVar[str] = "systematic"
    bias: ClassVar[Literal["unbiased"]] = "unbiased"
    has_lanes: ClassVar[bool] = True
    has_filters: ClassVar[bool] = True

    ess: float | None = None
    """Resample only when the effective sample size is under this share of the particles; by default, at every step."""

    def __post_init__(self) -> None:
        if self.ess is not None and not (isinstance(self.ess, numbers.Real) and 0 < self.ess <= 1):
            raise PfgenError(
                f"systematic: ess is {self.ess}. It is a share of the particles, so give more than 0 and at most 1, "
                "such as ess=0.5. Leave it out to resample at every step."
            )

    @property
    def needs_ess(self) -> bool:
        return self.ess is not None

    def least_log_ess(self, sizes: Sizes) -> int:
        """The code of the estimator's `log_ess` from which a step does not resample."""
        assert self.ess is not None
        # No sample size is under 1, so a lower limit than 1/2 would only widen the comparison.
        return round(math.log2(max(self.ess * sizes.particles, 0.5)) * (1 << LOG_BITS))

    def carries_weights(self, sizes: Sizes) -> bool:
        """Whether a step's particles can start with unequal weights."""
        return sizes.lanes > 1 or self.needs_ess

    def total_clocks(self, sizes: Sizes) -> int:
        """From the start of a selection to having the lanes' totals. A filter's number first goes out to the lanes."""
        return 1 + recall_clocks(sizes) if sizes.filters > 1 else 0

    def search_clocks(self, sizes: Sizes) -> int:
        """From the start of a selection to its first parent's slot."""
        slots = sizes.per_lane
        return self.total_clocks(sizes) + Keys(slots).target_clocks + search_latency(slots, sizes.filters)

    def verdict_lead(self, sizes: Sizes) -> int:
        """The clocks that the choice to resample has for going out to the lanes: none if the loop waits for it."""
        return 0 if self.needs_ess and sizes.filters == 1 else 1

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """The search, the parent's state, and its move to another lane."""
        return self.search_clocks(pipeline) + MEMORY_READ_CLOCKS + exchange_clocks(pipeline.lanes)

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        carries, delay = self.carries_weights(pipeline), self.selection_delay(pipeline)
        last_weighted = self.proposal_clock(pipeline, pipeline.per_lane) + carries
        recall = recall_clocks(pipeline)

        # One filter's totals are taken before the key's register. Several filters' go from there into a memory.
        totalled = key_clocks(pipeline.lanes) + (1 + recall if recall else -1)
        rest = max(LEAST_REST, totalled - delay - self.total_clocks(pipeline))
        if carries:
            rest = max(rest, pipeline.totals_latency + recall + CARRY_CLOCKS - self.proposal_clock(pipeline, 1))
        if self.needs_ess:
            # The search goes ahead regardless, so the decision is needed only with its first result.
            decided = pipeline.ess_latency + 1 + recall + self.verdict_lead(pipeline)
            rest = max(rest, decided - delay - self.search_clocks(pipeline))
        return StepClocks(last_weighted, last_weighted + rest)
