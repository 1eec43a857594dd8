"""The options and timing of resampling over a fixed random network.

Choppala, Teal and Frean, "Particle filter parallelisation using random network based resampling".
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline, Sizes
from pfgen.core.timing import LEAST_REST, tree_depth
from pfgen.errors import PfgenError, unknown_name
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.schemes.base import Scheme, StepClocks
from pfgen.schemes.parts.log_sums import RATIO_CLOCKS, REWEIGH_CLOCKS
from pfgen.schemes.parts.network_graph import Graph

RULES = ("greedy", "stochastic", "weighted")

MOST_EDGES = 1 << 24

UNIFORM_BITS = 16
"""Bits of the number that draws a neighbour. Two lanes share each random word."""

DRAW_CLOCKS = 3
"""From the neighbours' cumulative weights to the choice: a product, the comparisons, and their count."""


def uniform_streams(lanes: int) -> list[str]:
    return [f"network {pair}" for pair in range((lanes + 1) // 2)]


def choice_clocks(rule: str, degree: int) -> int:
    """From a slot's neighbours' weights to the choice among them."""
    depth = tree_depth(degree)
    if rule == "greedy":
        return depth
    # The heaviest, each one's gap below it, their ratios, the prefix sums, and the draw.
    return depth + 1 + RATIO_CLOCKS + depth + DRAW_CLOCKS


@dataclass(frozen=True)
class Network(Scheme):
    """Each slot takes its parent from a few neighbours, in a random graph that is fixed when the core is generated."""

    name: ClassVar[str] = "network"
    bias: ClassVar[Literal["biased"]] = "biased"
    has_lanes: ClassVar[bool] = True

    rule: Literal["greedy", "stochastic", "weighted"] = "stochastic"
    degree: int | Literal["log"] = 5

    def __post_init__(self) -> None:
        if self.rule not in RULES:
            raise unknown_name("network rule", str(self.rule), RULES)
        if self.degree != "log" and not (isinstance(self.degree, int) and self.degree >= 2):
            raise PfgenError(
                f"network: degree is {self.degree}. It counts the slot itself, so a connected graph needs 2 or more. "
                "Give such a whole number, or log."
            )

    def bias_kind(self) -> str:
        return "unbiased" if self.rule == "weighted" else self.bias

    def neighbours(self, sizes: Sizes) -> int:
        """The degree as a number."""
        return tree_depth(sizes.particles) if self.degree == "log" else self.degree

    def check(self, sizes: Sizes) -> None:
        super().check(sizes)
        degree = self.neighbours(sizes)
        if degree > sizes.per_lane:
            raise PfgenError(
                f"network: a degree of {degree} needs as many particles in each lane, and there are {sizes.per_lane}. "
                f"Lower the degree, or use more particles{' or fewer lanes' if sizes.lanes > 1 else ''}."
            )
        if degree * sizes.particles > MOST_EDGES:
            raise PfgenError(
                f"network: a degree of {degree} gives a graph of more than {MOST_EDGES:,} edges. "
                f"With {sizes.particles:,} particles, use at most {MOST_EDGES // sizes.particles}."
            )

    def graph(self, sizes: Sizes, seed: int) -> Graph:
        from pfgen.schemes.parts.network_graph import draw_graph  # SciPy is slow to load.

        return draw_graph(sizes.lanes, sizes.per_lane, self.neighbours(sizes), seed)

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """The slot, its row of the graph, their weights, the choice, its address, its state; with lanes, its bank."""
        return 2 + 3 * MEMORY_READ_CLOCKS + choice_clocks(self.rule, self.neighbours(pipeline)) + (pipeline.lanes > 1)

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        last_weighted = self.proposal_clock(pipeline, pipeline.per_lane)
        rest = LEAST_REST
        if self.rule == "weighted":
            last_weighted += REWEIGH_CLOCKS
            rest = max(rest, pipeline.totals_latency + 1 - self.proposal_clock(pipeline, 1))
        return StepClocks(last_weighted, last_weighted + rest)
