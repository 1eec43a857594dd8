"""The options and timing of resampling over a fixed random network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

from pfgen.core.timing import LEAST_REST, MEMORY_READ_CLOCKS
from pfgen.errors import PfgenError, unknown_name
from pfgen.schemes.base import Scheme, StepClocks
from pfgen.schemes.parts.pass_timing import (
    RATIO_CLOCKS,
    REWEIGH_CLOCKS,
    pass_clocks,
    selection_delay,
    times,
    tree_depth,
)

if TYPE_CHECKING:
    from pfgen.design import Design
    from pfgen.schemes.parts.network_graph import Graph

RULES = ("greedy", "stochastic", "weighted")

MOST_EDGES = 1 << 24

UNIFORM_BITS = 16
"""Bits of the number that draws a neighbour. Two lanes share each random word."""


def uniform_streams(lanes: int) -> list[str]:
    return [f"network {pair}" for pair in range((lanes + 1) // 2)]


def choice_clocks(rule: str, degree: int) -> int:
    """From a slot's neighbours' weights to the choice among them."""
    depth = tree_depth(degree)
    return depth if rule == "greedy" else 2 * depth + RATIO_CLOCKS + 4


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

    def neighbours(self, design: Design) -> int:
        """The degree as a number."""
        return tree_depth(design.particles) if self.degree == "log" else self.degree

    def check(self, design: Design) -> None:
        degree = self.neighbours(design)
        if degree > design.per_lane:
            raise PfgenError(
                f"network: a degree of {degree} needs as many particles in each lane, and there are {design.per_lane}. "
                f"Lower the degree, or use more particles{' or fewer lanes' if design.lanes > 1 else ''}."
            )
        if degree * design.particles > MOST_EDGES:
            raise PfgenError(
                f"network: a degree of {degree} gives a graph of more than {MOST_EDGES:,} edges. "
                f"With {design.particles:,} particles, use at most {MOST_EDGES // design.particles}."
            )

    def graph(self, design: Design) -> Graph:
        from pfgen.schemes.parts.network_graph import draw_graph  # SciPy is slow to load.

        return draw_graph(design.lanes, design.per_lane, self.neighbours(design), design.seed)

    def selection_clocks(self, design: Design) -> int:
        """The slot, its row of the graph, their weights, the choice, its address, its state; with lanes, its bank."""
        return 2 + 3 * MEMORY_READ_CLOCKS + choice_clocks(self.rule, self.neighbours(design)) + (design.lanes > 1)

    def clocks(self, design: Design) -> StepClocks:
        selection = self.selection_clocks(design)
        delay = selection_delay(design, selection)
        last_weighted = delay + pass_clocks(design, selection, design.per_lane)
        rest = LEAST_REST
        if self.rule == "weighted":
            last_weighted += REWEIGH_CLOCKS
            rest = max(rest, design.statistics.totals_latency + 1 - delay - pass_clocks(design, selection, 1))
        return StepClocks(last_weighted, last_weighted + rest)

    def formula(self, design: Design) -> str:
        interval = design.datapath.interval
        return f"{times(interval, 'N/P')} + {self.clocks(design).loop - interval * design.per_lane}"
