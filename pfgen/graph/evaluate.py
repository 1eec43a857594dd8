"""What each node means, in floating point."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from pfgen.graph.node import Node, Source, walk

PHASE_BITS = 64
_TAU = Fraction(math.tau) + Fraction(2.4492935982947064e-16)  # the second term is what a double leaves off


def wrap_angle(angle: Any) -> Any:
    return angle - math.tau * np.floor(angle / math.tau + 0.5)


@cache
def phase_increment(radians: float) -> int:
    """An angle as a fraction of a turn, exact enough to multiply by any step number."""
    return round(Fraction(radians) / _TAU * (1 << PHASE_BITS)) % (1 << PHASE_BITS)


def count_earlier(bins: Any, bin_count: int) -> Any:
    """For each row of a loop, how many earlier rows fell in the same bin."""
    bins = np.asarray(bins, dtype=np.int64)
    counts = np.zeros(bins.shape[1] * bin_count, dtype=np.int64)
    earlier = np.empty_like(bins)
    for row, slots in enumerate(bins + np.arange(bins.shape[1]) * bin_count):
        earlier[row] = counts[slots]
        counts[slots] += 1
    return earlier


def _student_tail(probability: Any, dof: float) -> Any:
    from scipy.special import stdtrit  # slow to import, and rarely needed

    return -stdtrit(dof, probability / 2)


def _linear(node: Node, *args: Any) -> Any:
    coefficients, total = node.data
    for coefficient, arg in zip(coefficients, args, strict=True):
        total = total + (arg if coefficient == 1 else coefficient * arg)
    return total


def _interpolate(node: Node, *coordinates: Any) -> Any:
    table = node.data[0]
    corners: list[tuple[tuple[Any, ...], Any]] = [((), 1.0)]
    for size, coordinate in zip(table.shape, coordinates, strict=True):
        position = np.clip(coordinate, 0, size - 1)
        below = np.minimum(position, size - 2).astype(np.int64)
        sides = ((below, below + 1 - position), (below + 1, position - below))
        corners = [((*index, side), share * part) for index, share in corners for side, part in sides]
    return sum(table[index] * share for index, share in corners)


def _whole(index: Any, size: int) -> Any:
    return np.clip(np.floor(index + 0.5), 0, size - 1).astype(np.int64)


def _pixel(node: Node, frame: Any, row: Any, column: Any) -> Any:
    pixels = frame[_whole(row, frame.shape[0]), _whole(column, frame.shape[1])]
    return pixels[..., node.data[1]] if node.op == "pixel" else node.data[0].stored(pixels)


def _first_count(node: Node, frame: Any, bins: Any) -> Any:
    shape, rows, columns = node.data
    counts = np.bincount(shape.stored(frame[np.ix_(rows, columns)]).ravel(), minlength=shape.bins)
    return counts[_whole(bins, shape.bins)]


OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "constant": lambda node: node.data[0],
    "linear": _linear,
    "product": lambda node, a, b: a * b,
    "square": lambda node, a: a * a,
    "reciprocal": lambda node, a: np.divide(1.0, a),
    "power": lambda node, a: np.power(np.maximum(a, 0.0), node.data[0]),
    "sqrt": lambda node, a: np.sqrt(np.maximum(a, 0.0)),
    "exp": lambda node, a: np.exp(a),
    "log": lambda node, a: np.log(a),
    "sin": lambda node, a: np.sin(a),
    "cos": lambda node, a: np.cos(a),
    "student_tail": lambda node, a: _student_tail(a, node.data[0]),
    "atan2": lambda node, y, x: np.arctan2(y, x),
    "wrap": lambda node, a: wrap_angle(a),
    "floor": lambda node, a: np.floor(a),
    "abs": lambda node, a: np.abs(a),
    "minimum": lambda node, a, b: np.minimum(a, b),
    "maximum": lambda node, a, b: np.maximum(a, b),
    "positive": lambda node, a: (a > 0) * 1.0,
    "where": lambda node, condition, a, b: np.where(condition > 0.5, a, b),
    "standardised": lambda node, a: np.minimum(np.maximum(a, -2 * node.data[0]), 2 * node.data[0]),
    "entry": lambda node, index: node.data[0][_whole(index, len(node.data[0]))],
    "interpolate": _interpolate,
    "index": lambda node: np.arange(node.data[0], dtype=float)[:, None],
    "item": lambda node, index, *items: np.array(items, dtype=float)[_whole(index, len(items))],
    "total": lambda node, term: (term + np.zeros((node.data[0], 1))).sum(axis=0),
    "tally": lambda node, bins: count_earlier(bins, node.data[0]),
    "pixel": _pixel,
    "pixel_bin": _pixel,
    "first_count": _first_count,
}


class Evaluator:
    """Computes the roots from the values of their leaves, which are numbers or arrays of one dimension.

    Nodes in `given` are treated as leaves, and their values are passed in the same order.
    """

    def __init__(self, roots: Iterable[Node], given: Sequence[Node] = ()) -> None:
        roots = list(roots)
        self.nodes = [*given, *(node for node in walk(roots, given) if node not in given)]
        position = {node: index for index, node in enumerate(self.nodes)}
        self._steps = [
            (node, OPERATIONS.get(node.op), [position[arg] for arg in node.args]) for node in self.nodes[len(given) :]
        ]
        self._roots = [position[root] for root in roots]

    def all_values(self, sources: Mapping[Source, Any], *given: Any) -> list[Any]:
        """The value of each of `nodes`."""
        values = list(given)
        with np.errstate(all="ignore"):  # the branch that `where` discards may be out of its domain
            for node, operation, args in self._steps:
                if operation:
                    values.append(operation(node, *[values[arg] for arg in args]))
                elif node.op == "phase":
                    values.append(_phase(node.data[0], int(sources["step", ""])))
                else:
                    values.append(sources[node.op, node.data[0]])
        return values

    def __call__(self, sources: Mapping[Source, Any], *given: Any) -> list[Any]:
        values = self.all_values(sources, *given)
        return [values[root] for root in self._roots]


def _phase(radians: float, step: int) -> Any:
    return wrap_angle(phase_increment(radians) * step % (1 << PHASE_BITS) / 2**PHASE_BITS * math.tau)
