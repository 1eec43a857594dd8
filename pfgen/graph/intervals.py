"""Interval arithmetic: an operator's bounds from its arguments'. Bounds may be arrays, for many boxes at once."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from pfgen.graph.node import Node
from pfgen.graph.payloads import Entries, FirstCount, Leaf, Linear, Score, Total
from pfgen.graph.values import special, wrap_angle

Bounds = tuple[Any, Any]
Rule = Callable[..., Bounds]

_GAMMA_MINIMUM = 1.4616321449683623
_SINC_MINIMUM = -0.21723362821122166


def hull(*values: Any) -> Bounds:
    """Leaves out NaN, which here is zero times an overflow."""
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _unless(condition: Any, exception: Bounds, usual: Bounds) -> Bounds:
    return np.where(condition, exception[0], usual[0]), np.where(condition, exception[1], usual[1])


def _holds(a: Bounds, point: float) -> Any:
    return (a[0] <= point) & (a[1] >= point)


def monotonic(value: Callable[..., Any]) -> Rule:
    return lambda node, *args: hull(*(value(node, *ends) for ends in zip(*args, strict=True)))


def even(value: Callable[..., Any]) -> Rule:
    """For a function that rises with the distance from zero."""
    return lambda node, a: hull(value(node, a[0]), value(node, a[1]), value(node, np.clip(0.0, *a)))


def leaf(node: Node) -> Bounds:
    declared = node.payload(Leaf)
    return declared.low, declared.high


def linear(node: Node, *args: Bounds) -> Bounds:
    coefficients, offset = node.payload(Linear)
    ends = [hull(factor * low, factor * high) for factor, (low, high) in zip(coefficients, args, strict=True)]
    return offset + sum(low for low, _ in ends), offset + sum(high for _, high in ends)


def product(node: Node, a: Bounds, b: Bounds) -> Bounds:
    return hull(*(np.multiply(x, y) for x in a for y in b))


def reciprocal(node: Node, a: Bounds) -> Bounds:
    return _unless(_holds(a, 0), (-np.inf, np.inf), hull(np.divide(1.0, a[0]), np.divide(1.0, a[1])))


def log(node: Node, a: Bounds) -> Bounds:
    return np.log(np.maximum(a[0], 0.0)), np.log(np.maximum(a[1], 0.0))


def wave(crest: float) -> Rule:
    """For a cosine that has its crest at this angle."""

    def bounds(node: Node, a: Bounds) -> Bounds:
        def holds(angle: float) -> Any:
            return np.floor((a[1] - angle) / math.tau) >= np.ceil((a[0] - angle) / math.tau)

        low, high = hull(np.cos(a[0] - crest), np.cos(a[1] - crest))
        return np.where(holds(crest + math.pi), -1.0, low), np.where(holds(crest), 1.0, high)

    return bounds


def sinc(node: Node, a: Bounds) -> Bounds:
    """A function can stray from its chord by an eighth of its curvature times the chord squared."""
    low, high = hull(np.sinc(a[0]), np.sinc(a[1]))
    stray = math.pi**2 / 3 * np.square(a[1] - a[0]) / 8
    envelope = np.divide(1 / math.pi, np.abs(np.clip(0.0, *a)))
    return np.fmax(np.fmax(low - stray, -envelope), _SINC_MINIMUM), np.fmin(np.fmin(high + stray, envelope), 1.0)


def gammaln(node: Node, a: Bounds) -> Bounds:
    points = (np.maximum(point, 0.0) for point in (*a, np.clip(_GAMMA_MINIMUM, *a)))
    return hull(*map(special("gammaln"), points))


def wrap(node: Node, a: Bounds) -> Bounds:
    low = wrap_angle(a[0])
    high = low + (a[1] - a[0])
    return _unless(high < math.pi, (low, high), (-math.pi, math.pi))


def atan2(node: Node, y: Bounds, x: Bounds) -> Bounds:
    crosses_cut = (x[0] <= 0) & _holds(y, 0)
    return _unless(crosses_cut, (-math.pi, math.pi), hull(*(np.arctan2(up, along) for up in y for along in x)))


def score(node: Node, a: Bounds) -> Bounds:
    """As hardware has it, which clips between the limit and twice that."""
    reach = 2 * node.payload(Score).limit
    return np.clip(a[0], -reach, reach), np.clip(a[1], -reach, reach)


def table(node: Node, *args: Bounds) -> Bounds:
    values = node.payload(Entries).values
    return values.min(), values.max()


def choice(node: Node, chooser: Bounds, *choices: Bounds) -> Bounds:
    return hull(*(end for bounds in choices for end in bounds))


def total(node: Node, term: Bounds) -> Bounds:
    terms = node.payload(Total).terms
    return terms * term[0], terms * term[1]


def first_count(node: Node, *args: Bounds) -> Bounds:
    counted = node.payload(FirstCount)
    return 0, len(counted.rows) * len(counted.columns)
