"""How precise each node must be, worked back from the outputs through the worst gain on the way."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pfgen.compiler.analysis.one_variable import COSTLY
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.graph.node import Node


@dataclass(frozen=True)
class Need:
    resolution: float
    """The coarsest step that sums and products may round to."""
    accuracy: float
    """The error allowed in a table or a constant factor. It is looser, as a finer table costs memory."""

    def __truediv__(self, gain: float) -> "Need":
        gain = max(gain, 1e-30)
        return Need(self.resolution / gain, self.accuracy / gain)

    def __and__(self, other: "Need") -> "Need":
        return Need(min(self.resolution, other.resolution), min(self.accuracy, other.accuracy))


_STANDARD_SCORE = Need(2.0**-9, 2.0**-5)
"""A residual in units of its noise, where errors far below 1 cannot be seen."""
_INDEX = Need(2.0**-12, 2.0**-8)


def find_needs(nodes: Sequence[Node], roots: Mapping[Node, Need], ranges: Ranges) -> dict[Node, Need]:
    needs = dict(roots)
    for node in reversed(nodes):
        for arg, need in zip(node.args, _needs_of_args(node, needs[node], ranges), strict=True):
            needs[arg] = needs.get(arg, need) & need
    return needs


def least_radius(node: Node, ranges: Ranges) -> float:
    """The shortest vector whose atan2 keeps the full accuracy."""
    return max(math.hypot(*map(ranges.smallest, node.args)), math.hypot(*map(ranges.largest, node.args)) / 256)


def _needs_of_args(node: Node, need: Need, ranges: Ranges) -> list[Need]:
    args = node.args
    if node.op in COSTLY:
        accuracy = _argument_error(node, need.accuracy, ranges)
        return [Need(accuracy / 8, accuracy / 2)]
    match node.op:
        case "linear":
            return [need / abs(coefficient) for coefficient in node.data[0]]
        case "product":
            return [need / ranges.largest(other) for other in reversed(args)]
        case "square":
            return [need / (2 * ranges.largest(args[0]))]
        case "atan2":
            return [Need(need.accuracy / 4, need.accuracy) / (1 / max(least_radius(node, ranges), 1e-30))] * 2
        case "standardised":
            return [_STANDARD_SCORE]
        case "positive":
            return [Need(2.0**-34, 2.0**-14) / (1 / max(ranges.largest(args[0]), 1e-30))]
        case "where":
            return [_INDEX, need, need]
        case "item":
            return [_INDEX, *[need] * len(args[1:])]
        case "total":
            return [need / math.sqrt(node.data[0])]
        case "interpolate":
            steepest = (np.abs(np.diff(node.data[0], axis=axis)).max() for axis in range(len(args)))
            return [Need(need.accuracy / 2, need.accuracy) / float(slope) & Need(0.25, 0.25) for slope in steepest]
        case "wrap" | "abs" | "minimum" | "maximum":
            return [need] * len(args)
    return [_INDEX] * len(args)


def _argument_error(node: Node, error: float, ranges: Ranges) -> float:
    """The error in a function's argument that can make `error` in its value."""
    (arg,) = node.args
    least, most = ranges.smallest(arg), max(ranges.largest(arg), 1e-30)
    match node.op:
        case "reciprocal":
            return error * least**2
        case "log":
            return error * least
        case "exp":
            return error / max(ranges.largest(node), 1e-30)
        case "sqrt" | "power":
            exponent = node.data[0] if node.data else 0.5
            if exponent > 1:
                return float(error / (exponent * most ** (exponent - 1)))
            return float(max(min(error, 1e6) ** min(1 / exponent, 8), error * least ** (1 - exponent) / exponent))
        case "student_tail":
            return least
    return error
