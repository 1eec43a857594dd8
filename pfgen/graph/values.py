"""The values of the operators that take more than a line, in floating point.

Arguments are numbers or arrays with a place for each particle. The terms of a sum lie along a further, first axis.
"""

import importlib
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from pfgen.graph.node import Node
from pfgen.graph.payloads import Curve, Entries, FirstCount, Linear, Pixel, Quantile, StudentTail, Total

PHASE_BITS = 64
_TAU = Fraction(math.tau) + Fraction(2.4492935982947064e-16)  # the second term is what a double leaves off


def special(name: str) -> Callable[..., Any]:
    """A function of `scipy.special`, which is slow to import and rarely needed."""
    return lambda *args: getattr(importlib.import_module("scipy.special"), name)(*args)


def wrap_angle(angle: Any) -> Any:
    return angle - math.tau * np.floor(angle / math.tau + 0.5)


@cache
def phase_increment(radians: float) -> int:
    """An angle as a fraction of a turn, exact enough to multiply by any step number."""
    return round(Fraction(radians) / _TAU * (1 << PHASE_BITS)) % (1 << PHASE_BITS)


def phase(radians: float, step: Any) -> Any:
    turns = np.asarray(step).astype(np.uint64) * np.uint64(phase_increment(radians))  # whole turns overflow
    return wrap_angle(turns / 2.0**PHASE_BITS * math.tau)


def linear(node: Node, *args: Any) -> Any:
    coefficients, total = node.payload(Linear)
    for coefficient, arg in zip(coefficients, args, strict=True):
        total = total + (arg if coefficient == 1 else coefficient * arg)
    return total


def student_tail(node: Node, probability: Any) -> Any:
    return -special("stdtrit")(node.payload(StudentTail).dof, probability / 2)


def log_i0(node: Node, a: Any) -> Any:
    return np.log(special("i0e")(a)) + np.abs(a)


def curve_slope(node: Node, a: Any, value: Any) -> Any:
    nudge = np.abs(a) / 1024
    return (node.payload(Curve).function(a - nudge) - value) / nudge


def quantile(node: Node, probability: Any, *shapes: Any) -> Any:
    name = node.payload(Quantile).distribution
    if name == "vonmises":
        return np.vectorize(_von_mises_quantile)(probability, *shapes)
    return getattr(importlib.import_module("scipy.stats"), name).ppf(probability, *shapes)


def _von_mises_quantile(probability: float, concentration: float) -> float:
    """By summing the density, which is twenty times faster than SciPy's search for a root."""
    reach = min(np.pi, 10 / np.sqrt(concentration))
    edges = np.linspace(-reach, reach, 4097)
    masses = np.exp(-2 * concentration * np.sin((edges[1:] + edges[:-1]) / 4) ** 2)
    return float(np.interp(probability * masses.sum(), np.append(0, masses.cumsum()), edges))


def _whole(index: Any, size: int) -> Any:
    return np.clip(np.floor(index + 0.5), 0, size - 1).astype(np.int64)


def entry(node: Node, index: Any) -> Any:
    table = node.payload(Entries).values
    return table[_whole(index, len(table))]


def interpolate(node: Node, *coordinates: Any) -> Any:
    table = node.payload(Entries).values
    corners: list[tuple[tuple[Any, ...], Any]] = [((), 1.0)]
    for size, coordinate in zip(table.shape, coordinates, strict=True):
        position = np.clip(coordinate, 0, size - 1)
        below = np.minimum(position, size - 2).astype(np.int64)
        sides = ((below, below + 1 - position), (below + 1, position - below))
        corners = [((*index, side), share * part) for index, share in corners for side, part in sides]
    return sum(table[index] * share for index, share in corners)


def item(node: Node, index: Any, *items: Any) -> Any:
    """The index runs through the items in order, so they only need laying along the axis of terms."""
    if set(map(type, items)) == {float}:
        return np.array(items)[:, None]
    return np.array(np.broadcast_arrays(*items), dtype=float).reshape(len(items), -1)


def total(node: Node, term: Any) -> Any:
    terms = node.payload(Total).terms
    varies = np.ndim(term) == 2 and len(term) == terms
    return (term if varies else term + np.zeros((terms, 1))).sum(axis=0, dtype=float)


def count_earlier(bins: Any, bin_count: int) -> Any:
    """For each term of a sum, how many earlier terms fell in the same bin."""
    bins = np.asarray(bins, dtype=np.int64)
    counts = np.zeros(bins.shape[1] * bin_count, dtype=np.int64)
    earlier = np.empty_like(bins)
    for row, slots in enumerate(bins + np.arange(bins.shape[1]) * bin_count):
        earlier[row] = counts[slots]
        counts[slots] += 1
    return earlier


def _channels(frame: Any, row: Any, column: Any) -> Any:
    return frame[_whole(row, frame.shape[0]), _whole(column, frame.shape[1])]


def pixel(node: Node, frame: Any, row: Any, column: Any) -> Any:
    return _channels(frame, row, column)[..., node.payload(Pixel).channel]


def pixel_bin(node: Node, frame: Any, row: Any, column: Any) -> Any:
    return node.payload(Pixel).shape.stored(_channels(frame, row, column))


def first_count(node: Node, frame: Any, bins: Any) -> Any:
    shape, rows, columns = node.payload(FirstCount)
    counts = np.bincount(shape.stored(frame[np.ix_(rows, columns)]).ravel(), minlength=shape.bins)
    return counts[_whole(bins, shape.bins)]
