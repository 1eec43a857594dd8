"""The options and timing of resampling from two sorted sets.

Bi, Fung, Ho and Mao, "Parallel Resampling Particle Filter Algorithm".
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline
from pfgen.core.timing import scaler_clocks, search_latency, sorter_latency
from pfgen.errors import unknown_name
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.schemes.base import Scheme, StepClocks, times

WEIGHTS = ("equal", "inherited")

UNIFORM_STREAMS = ("split 0", "split 1")

UNIFORM_BITS = 17
"""The widest unsigned operand of an 18×18 multiplier."""


def set_size(particles: int) -> int:
    """The size of the set that has the heaviest particle. The other may be one smaller."""
    return (particles + 1) // 2


def draw_clocks(particles: int) -> int:
    """From a set's draw to the slot it chose: the product, the target, the search and the member's slot."""
    return 2 + search_latency(set_size(particles)) + MEMORY_READ_CLOCKS


@dataclass(frozen=True)
class Split(Scheme):
    """Sorts by weight, deals the ranks into two sets, and draws from both at the same time."""

    name: ClassVar[str] = "split"
    bias: ClassVar[Literal["consistent"]] = "consistent"

    weights: Literal["equal", "inherited"] = "equal"

    def __post_init__(self) -> None:
        if self.weights not in WEIGHTS:
            raise unknown_name("kind of split weights", str(self.weights), WEIGHTS)

    @property
    def has_hardware(self) -> bool:
        return self.weights == "equal"

    def bias_kind(self) -> str:
        return self.bias if self.weights == "equal" else "biased"

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """The slot, the draw, the choice of set, and the state."""
        return 2 + draw_clocks(pipeline.particles) + MEMORY_READ_CLOCKS

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        count = pipeline.particles
        last_weighted = self.proposal_clock(pipeline, count)
        last_scaled = last_weighted + sorter_latency(count) + count - 1 + scaler_clocks()
        return StepClocks(last_weighted, last_scaled + 2)

    def formula(self, pipeline: Pipeline) -> str:
        passes = pipeline.interval + 1
        return f"{times(passes, 'N')} + {self.clocks(pipeline).loop - passes * pipeline.particles}"
