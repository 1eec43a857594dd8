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
from pfgen.core.timing import LEAST_REST, exchange_clocks
from pfgen.errors import PfgenError
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.schemes.base import Scheme, StepClocks
from pfgen.schemes.parts.search_keys import Keys, search_clocks

CARRY_CLOCKS = 4
"""From the step's log mean weight to the weights that the children carry."""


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

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """The search, the parent's state, and its move to another lane."""
        return search_clocks(pipeline.per_lane) + MEMORY_READ_CLOCKS + exchange_clocks(pipeline.lanes)

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        carries, delay = self.carries_weights(pipeline), self.selection_delay(pipeline)
        last_weighted = self.proposal_clock(pipeline, pipeline.per_lane) + carries

        rest = max(LEAST_REST, Keys(pipeline.per_lane).setup_clocks - delay)
        if carries:
            rest = max(rest, pipeline.totals_latency + CARRY_CLOCKS - self.proposal_clock(pipeline, 1))
        if self.needs_ess:
            # The search goes ahead regardless, so the decision is needed only with its first result.
            decided = pipeline.ess_latency + 1
            rest = max(rest, decided - delay - search_clocks(pipeline.per_lane))
        return StepClocks(last_weighted, last_weighted + rest)
