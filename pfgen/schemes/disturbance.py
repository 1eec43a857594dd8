"""The options and timing of disturbance sampling, in which each parent has several children."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal

from pfgen.core.timing import LEAST_REST, MEMORY_READ_CLOCKS, search_level_clocks
from pfgen.errors import PfgenError, unknown_name
from pfgen.formats.linear_weights import SCALER_CLOCKS, sum_width
from pfgen.schemes.base import Scheme, StepClocks
from pfgen.schemes.parts.pass_timing import (
    LOGARITHM_CLOCKS,
    REWEIGH_CLOCKS,
    pass_clocks,
    selection_delay,
    sorter_latency,
    times,
)
from pfgen.schemes.parts.search_keys import KEY_CLOCKS, TARGET_CLOCKS, Keys

if TYPE_CHECKING:
    from pfgen.design import Design

KEEPS = ("top", "systematic")

MOST_CHILDREN = 64
DEFAULT_MAX_CHILDREN = 8
MOST_PROPOSALS = 1 << 20

UNIFORM_STREAM = "disturbance"

SHARE_CLOCKS = SCALER_CLOCKS + 1 + LOGARITHM_CLOCKS
"""From the last dropped weight to each kept child's share of them all."""

KEEP_CLOCKS = SHARE_CLOCKS + 5
"""From a kept child's leaving the sorter to its new weight."""


def verdict_clocks(most_proposals: int) -> int:
    """From a round's last child to knowing whether another round follows. The test's products take a clock a bit."""
    return SCALER_CLOCKS + 5 + sum_width(most_proposals)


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

    def check(self, design: Design) -> None:
        if self.most_children * design.particles > MOST_PROPOSALS:
            raise PfgenError(
                f"disturbance: a step can have at most {MOST_PROPOSALS:,} children. "
                f"With {design.particles:,} particles, set {self._limit_name} to {MOST_PROPOSALS // design.particles}."
            )

    def weighted_per_lane(self, design: Design) -> tuple[int, int]:
        if self.keep == "top":
            return design.particles, design.particles
        return self.fewest_children * design.particles, self.most_children * design.particles

    def keys(self, design: Design) -> ChildKeys:
        return ChildKeys(design.particles, self.most_children)

    def selection_clocks(self, design: Design) -> int:
        """From the start of a round, which gives each parent one child, to its first parent."""
        if self.keep == "top":
            return 1 + MEMORY_READ_CLOCKS
        return TARGET_CLOCKS + sum(search_level_clocks(self.most_children * design.particles)) + MEMORY_READ_CLOCKS

    def clocks(self, design: Design, children: int | None = None) -> StepClocks:
        """The timing of a step that has this many children a parent; by default, the most."""
        last_weighted = self._last_weighted(design, children or self.most_children)
        selection = self.selection_clocks(design)
        delay = selection_delay(design, selection)
        if self.keep == "top":
            needed = design.statistics.totals_latency + 1 - delay - pass_clocks(design, selection, 1)
        else:
            needed = SCALER_CLOCKS + KEY_CLOCKS + 1 + self.keys(design).stride_clocks - delay
        # The estimator must be done with this step even if the next one is as short as can be.
        estimating = design.statistics.min_period - self._last_weighted(design, self.fewest_children)
        return StepClocks(last_weighted, last_weighted + max(LEAST_REST, needed, estimating))

    def _last_weighted(self, design: Design, children: int) -> int:
        count, selection = design.particles, self.selection_clocks(design)
        reweigh = REWEIGH_CLOCKS if self.keep == "top" else 0
        if self.auto:
            verdict = verdict_clocks(self.most_children * count)
            clocks = children * (pass_clocks(design, selection, count) + reweigh + verdict)
        else:
            clocks = pass_clocks(design, selection, children * count) + reweigh
        if self.keep == "top":
            clocks += sorter_latency(children * count, varying=self.auto) + children * count - 1 + KEEP_CLOCKS
        return selection_delay(design, selection) + clocks

    def formula(self, design: Design) -> str:
        passes = design.datapath.interval + (self.keep == "top")
        rest = self.clocks(design).loop - passes * self.most_children * design.particles
        return f"{'at most ' * self.auto}{times(passes, 'M·N')} + {rest}"
