"""Backward error propagation: how precise an operator's arguments must be, for its result to be precise enough.

A rule takes the node, its tolerance, its value and its arguments' values, each at many sample points.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.graph.node import Node
from pfgen.graph.payloads import Entries, Linear, Total


@dataclass(frozen=True)
class Tolerance:
    resolution: Any
    """The coarsest step that sums and products may round to."""
    accuracy: Any
    """The error allowed in a table, a constant factor or an operand. It is looser, as these cost more to refine."""

    def __mul__(self, factor: Any) -> "Tolerance":
        return Tolerance(self.resolution * factor, self.accuracy * factor)

    def __truediv__(self, gain: Any) -> "Tolerance":
        return Tolerance(np.divide(self.resolution, np.abs(gain)), np.divide(self.accuracy, np.abs(gain)))

    def __and__(self, other: "Tolerance") -> "Tolerance":
        return Tolerance(np.fmin(self.resolution, other.resolution), np.fmin(self.accuracy, other.accuracy))


Rule = Callable[..., list[Tolerance]]

_INDEX = Tolerance(2.0**-12, 2.0**-8)
_CELL = Tolerance(2.0**-5, 2.0**-3)
"""A position in a table, in cells."""
_SCORE = Tolerance(2.0**-9, 2.0**-5)
"""A residual in units of its noise, where errors far below 1 cannot be seen."""
_PROBABILITY = Tolerance(2.0**-24, 2.0**-21)
"""Within a uniform draw's step, so that what has no chance never happens."""
_THRESHOLD = Tolerance(2.0**-24, 2.0**-12)
"""As a share of the spread of what is compared."""


def same(node: Node, tolerance: Tolerance, value: Any, *args: Any) -> list[Tolerance]:
    return [tolerance] * len(args)


def indexes(node: Node, tolerance: Tolerance, value: Any, *args: Any) -> list[Tolerance]:
    return [_INDEX] * len(args)


def cell(node: Node, tolerance: Tolerance, value: Any, *positions: Any) -> list[Tolerance]:
    return [_CELL] * len(positions)


def choice(node: Node, tolerance: Tolerance, value: Any, chooser: Any, *choices: Any) -> list[Tolerance]:
    return [_INDEX, *[tolerance] * len(choices)]


def linear(node: Node, tolerance: Tolerance, value: Any, *args: Any) -> list[Tolerance]:
    return [tolerance / coefficient for coefficient in node.payload(Linear).coefficients]


def product(node: Node, tolerance: Tolerance, value: Any, a: Any, b: Any) -> list[Tolerance]:
    return [tolerance / b, tolerance / a]


def square(node: Node, tolerance: Tolerance, value: Any, a: Any) -> list[Tolerance]:
    return [tolerance / (2 * np.abs(a) + np.sqrt(tolerance.accuracy))]


def through_slope(slope: Callable[[Node, Any, Any], Any], *, steep_near_zero: bool = False) -> Rule:
    """For a table. `slope` takes the node, its argument and its value, and may overstate.

    A log may bring an argument nearer to zero than any sample point, as when a target passes a beacon. If the function
    is steep there, the sums beneath it keep more bits, which costs little.
    """
    finer = 2**11 if steep_near_zero else 2**3

    def rule(node: Node, tolerance: Tolerance, value: Any, a: Any) -> list[Tolerance]:
        error = tolerance.accuracy
        return [Tolerance(error / finer, error / 2) / slope(node, a, value)]

    return rule


def atan2(node: Node, tolerance: Tolerance, value: Any, y: Any, x: Any) -> list[Tolerance]:
    return [Tolerance(tolerance.accuracy / 4, tolerance.accuracy) * np.hypot(y, x)] * 2


def score(node: Node, tolerance: Tolerance, value: Any, a: Any) -> list[Tolerance]:
    return [_SCORE * np.fmax(np.abs(a) / 4, 1.0)]


def comparison(node: Node, tolerance: Tolerance, value: Any, a: Any) -> list[Tolerance]:
    if any(arg.op == "uniform" for arg in node.args[0].args):
        return [_PROBABILITY]
    distance, spread = np.median(np.abs(a)), np.median(np.abs(a - np.median(a)))
    return [_THRESHOLD * min(distance or math.inf, spread or math.inf)]


def total(node: Node, tolerance: Tolerance, value: Any, term: Any) -> list[Tolerance]:
    """Rounding differs from term to term, and so grows with their root. A table's errors are partly alike."""
    terms = node.payload(Total).terms
    accuracy = tolerance.accuracy / terms**0.75
    return [Tolerance(np.fmin(tolerance.resolution / math.sqrt(terms), accuracy), accuracy)]


def interpolate(node: Node, tolerance: Tolerance, value: Any, *positions: Any) -> list[Tolerance]:
    table, error = node.payload(Entries).values, tolerance.accuracy
    slopes = (np.abs(np.diff(table, axis=axis)).max() for axis in range(len(positions)))
    return [Tolerance(error / 2, error) / slope & Tolerance(0.25, 0.25) for slope in slopes]
