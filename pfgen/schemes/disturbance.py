"""The options and timing of disturbance sampling, in which each parent has several children.

Kattula, Pullagura and Choppala, "Parallel friendly particle filtering approach with disturbance sampling".
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline, Sizes
from pfgen.core.timing import LEAST_REST, scaler_clocks, search_latency, sorter_latency
from pfgen.errors import PfgenError, unknown_name
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.linear_weights import sum_width
from pfgen.schemes.base import Scheme, StepClocks, times
from pfgen.schemes.parts.log_sums import LOG_SUM_CLOCKS, REWEIGH_CLOCKS
from pfgen.schemes.parts.search_keys import Keys, key_clocks

KEEPS = ("top", "systematic")

MOST_CHILDREN = 64
DEFAULT_MAX_CHILDREN = 8
MOST_PROPOSALS = 1 << 20

UNIFORM_STREAM = "disturbance"

SHARE_CLOCKS = scaler_clocks() + 1 + LOG_SUM_CLOCKS
"""From the last dropped weight to each kept child's share of them all."""

KEEP_CLOCKS = SHARE_CLOCKS + 5
"""From a kept child's leaving the sorter to its new weight."""


def verdict_clocks(most_proposals: int) -> int:
    """From a round's last child to knowing whether another round follows. The test's products take a clock a bit."""
    return scaler_clocks() + 5 + sum_width(most_proposals)


@dataclass(frozen=True)
class ChildKeys(Keys):
    """The keys for choosing `slots` parents among `children` times as many."""

    children: int

    @cached_property
    def sum_bits(self) -> int:
        return sum_width(self.slots * self.children)


@dataclass(frozen=True)
class Disturbance(Scheme):
    """Each parent has several children, and N of all the children are kept."""

    name: ClassVar[str] = "disturbance"
    bias: ClassVar[Literal["biased"]] = "biased"

    children: int | Literal["auto"] = 4
    keep: Literal["top", "systematic"] = "top"
    max_children: int = DEFAULT_MAX_CHILDREN

    def __post_init__(self) -> None:
        if self.keep not in KEEPS:
            raise unknown_name("value of keep", str(self.keep), KEEPS)
        if not self.auto and self.max_children != DEFAULT_MAX_CHILDREN:
            raise PfgenError("disturbance: max_children limits only children=auto. Add that, or leave it out.")
        least, most = 1 + self.auto, self.most_children
        if not isinstance(most, int) or not least <= most <= MOST_CHILDREN:
            raise PfgenError(
                f"disturbance: {self._limit_name} is {most}. "
                f"Give a whole number from {least} to {MOST_CHILDREN}{'' if self.auto else ', or auto'}."
            )

    @property
    def auto(self) -> bool:
        return self.children == "auto"

    @property
    def adaptive(self) -> bool:
        return self.auto

    @property
    def fewest_children(self) -> int:
        return 1 if self.children == "auto" else self.children

    @property
    def most_children(self) -> int:
        return self.max_children if self.children == "auto" else self.children

    @property
    def _limit_name(self) -> str:
        return "max_children" if self.auto else "children"

    def bias_kind(self) -> str:
        return "unbiased" if self.keep == "systematic" else self.bias

    def check(self, sizes: Sizes) -> None:
        super().check(sizes)
        if self.most_children * sizes.particles > MOST_PROPOSALS:
            raise PfgenError(
                f"disturbance: a step can have at most {MOST_PROPOSALS:,} children. "
                f"With {sizes.particles:,} particles, set {self._limit_name} to {MOST_PROPOSALS // sizes.particles}."
            )

    def weighted_per_lane(self, sizes: Sizes) -> tuple[int, int]:
        if self.keep == "top":
            return sizes.particles, sizes.particles
        return self.fewest_children * sizes.particles, self.most_children * sizes.particles

    def keys(self, sizes: Sizes) -> ChildKeys:
        return ChildKeys(sizes.particles, self.most_children)

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """From the start of a round, which gives each parent one child, to its first parent."""
        if self.keep == "top":
            return 1 + MEMORY_READ_CLOCKS
        search = search_latency(self.most_children * pipeline.particles)
        return self.keys(pipeline).target_clocks + search + MEMORY_READ_CLOCKS

    def clocks(self, pipeline: Pipeline, children: int | None = None) -> StepClocks:
        """The timing of a step that has this many children a parent; by default, the most."""
        last_weighted = self._last_weighted(pipeline, children or self.most_children)
        if self.keep == "top":
            needed = pipeline.totals_latency + 1 - self.proposal_clock(pipeline, 1)
        else:
            needed = key_clocks() + 1 - self.selection_delay(pipeline)  # The total has a register.
        # The estimator must be done with this step even if the next one is as short as can be.
        estimating = pipeline.estimator_period - self._last_weighted(pipeline, self.fewest_children)
        return StepClocks(last_weighted, last_weighted + max(LEAST_REST, needed, estimating))

    def _last_weighted(self, pipeline: Pipeline, children: int) -> int:
        count = pipeline.particles
        reweigh = REWEIGH_CLOCKS if self.keep == "top" else 0
        if self.auto:
            verdict = verdict_clocks(self.most_children * count)
            clocks = children * (self.pass_clocks(pipeline, count) + reweigh + verdict)
        else:
            clocks = self.pass_clocks(pipeline, children * count) + reweigh
        if self.keep == "top":
            clocks += sorter_latency(children * count, varying=self.auto) + children * count - 1 + KEEP_CLOCKS
        return self.selection_delay(pipeline) + clocks

    def formula(self, pipeline: Pipeline) -> str:
        passes = pipeline.interval + (self.keep == "top")
        rest = self.clocks(pipeline).loop - passes * self.most_children * pipeline.particles
        return f"{'at most ' * self.auto}{times(passes, 'M·N')} + {rest}"
