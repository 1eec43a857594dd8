"""The default scheme's options and timing.

Systematic resampling is from Kitagawa, "Monte Carlo Filter and Smoother for Non-Gaussian Nonlinear State Space Models",
1996. Lanes that resample apart and exchange children follow Bolić, Djurić and Hong, "Resampling Algorithms and
Architectures for Distributed Particle Filters", 2005.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline, Sizes
from pfgen.core.timing import LEAST_REST, exchange_clocks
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

    def carries_weights(self, sizes: Sizes) -> bool:
        """Whether a step's particles can start with unequal weights."""
        return sizes.lanes > 1

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """The search, the parent's state, and its move to another lane."""
        return search_clocks(pipeline.per_lane) + MEMORY_READ_CLOCKS + exchange_clocks(pipeline.lanes)

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        carries, delay = self.carries_weights(pipeline), self.selection_delay(pipeline)
        last_weighted = self.proposal_clock(pipeline, pipeline.per_lane) + carries

        rest = max(LEAST_REST, Keys(pipeline.per_lane).setup_clocks - delay)
        if carries:
            rest = max(rest, pipeline.totals_latency + CARRY_CLOCKS - self.proposal_clock(pipeline, 1))
        return StepClocks(last_weighted, last_weighted + rest)
