"""Interval arithmetic: each node's bounds from its arguments'. Bounds may be arrays, for many boxes at once."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from pfgen.graph.evaluate import OPERATIONS, wrap_angle
from pfgen.graph.node import Node

Bounds = tuple[Any, Any]


def _hull(*values: Any) -> Bounds:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _unless(condition: Any, exception: Bounds, usual: Bounds) -> Bounds:
    return np.where(condition, exception[0], usual[0]), np.where(condition, exception[1], usual[1])


def _monotonic(node: Node, *args: Bounds) -> Bounds:
    return _hull(*(OPERATIONS[node.op](node, *ends) for ends in zip(*args, strict=True)))


def _even(node: Node, a: Bounds) -> Bounds:
    low, high = _monotonic(node, a)
    return np.where((a[0] < 0) & (a[1] > 0), 0.0, low), high


def _linear(node: Node, *args: Bounds) -> Bounds:
    ends = [
        (c * low, c * high) if c > 0 else (c * high, c * low) for c, (low, high) in zip(node.data[0], args, strict=True)
    ]
    return node.data[1] + sum(low for low, _ in ends), node.data[1] + sum(high for _, high in ends)


def _wave(node: Node, a: Bounds) -> Bounds:
    def holds(angle: float) -> Any:
        return np.floor((a[1] - angle) / math.tau) >= np.ceil((a[0] - angle) / math.tau)

    crest = 0.0 if node.op == "cos" else math.pi / 2
    low, high = _monotonic(node, a)
    return np.where(holds(crest + math.pi), -1.0, low), np.where(holds(crest), 1.0, high)


def _wrap(node: Node, a: Bounds) -> Bounds:
    low = wrap_angle(a[0])
    high = low + (a[1] - a[0])
    return _unless(high >= math.pi, (-math.pi, math.pi), (low, high))


def _atan2(node: Node, y: Bounds, x: Bounds) -> Bounds:
    crosses_cut = (x[0] <= 0) & (y[0] <= 0) & (y[1] >= 0)
    return _unless(crosses_cut, (-math.pi, math.pi), _hull(*(np.arctan2(up, along) for up in y for along in x)))


def _table(node: Node, *args: Bounds) -> Bounds:
    return node.data[0].min(), node.data[0].max()


_RULES: Mapping[str, Callable[..., Bounds]] = {
    **dict.fromkeys(("power", "sqrt", "exp", "log", "student_tail", "floor", "positive", "standardised"), _monotonic),
    "minimum": _monotonic,
    "maximum": _monotonic,
    "constant": lambda node: (node.data[0], node.data[0]),
    "linear": _linear,
    "product": lambda node, a, b: _hull(*(x * y for x in a for y in b)),
    "square": _even,
    "abs": _even,
    "reciprocal": lambda node, a: _unless((a[0] <= 0) & (a[1] >= 0), (-np.inf, np.inf), _monotonic(node, a)),
    "sin": _wave,
    "cos": _wave,
    "wrap": _wrap,
    "atan2": _atan2,
    "where": lambda node, condition, a, b: _hull(*a, *b),
    "entry": _table,
    "interpolate": _table,
    "item": lambda node, index, *items: _hull(*(end for item in items for end in item)),
    "total": lambda node, term: (node.data[0] * term[0], node.data[0] * term[1]),
    "tally": lambda node, bins: (0, node.data[1] - 1),
    "pixel": lambda node, frame, row, column: frame,
    "pixel_bin": lambda node, *args: (0, node.data[0].bins - 1),
    "first_count": lambda node, *args: (0, len(node.data[1]) * len(node.data[2])),
}


def bounds(node: Node, args: Sequence[Bounds]) -> Bounds:
    if node.op not in _RULES:
        return node.data[1], node.data[2]
    with np.errstate(all="ignore"):
        return _RULES[node.op](node, *args)
