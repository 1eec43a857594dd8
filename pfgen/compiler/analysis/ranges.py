"""The range of every node, and the errors for ranges that hardware cannot serve."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from pfgen.compiler.analysis.one_variable import OneVariable
from pfgen.errors import PfgenError
from pfgen.graph.intervals import Bounds
from pfgen.graph.node import Node, walk
from pfgen.graph.operators import bounds_of, operator_of

_PIECES = 2048
_BOXES = 2**16


def _slices(low: float, high: float, count: int) -> Bounds:
    if not math.isfinite(high - low):
        return np.full(count, low), np.full(count, high)
    edges = np.linspace(low, high, count + 1)
    return edges[:-1], edges[1:]


class Ranges:
    """Interval arithmetic alone overstates x / (1 + x²), so a function of one variable is bounded piece by piece."""

    def __init__(self, nodes: Iterable[Node], one_variable: OneVariable) -> None:
        self._one_variable = one_variable
        self._ranges: dict[Node, tuple[float, float]] = {}
        self._pieces: dict[Node, Bounds] = {}
        for node in nodes:
            self.add(node)

    def __getitem__(self, node: Node) -> tuple[float, float]:
        return self._ranges[node]

    def largest(self, node: Node) -> float:
        return max(map(abs, self[node]))

    def smallest(self, node: Node) -> float:
        low, high = self[node]
        return max(low, -high, 0.0)

    def add(self, node: Node) -> None:
        """A range may be infinite, where a double overflows. The hardware saturates long before that."""
        self._check_domain(node)
        if self._one_variable.variable_of(node) == node:
            low, high = bounds_of(node, [self[arg] for arg in node.args])
        else:
            low, high = self._pieces[node] = bounds_of(node, [self._pieces_of(arg) for arg in node.args])
        self._ranges[node] = _extent(low, high)

    def _pieces_of(self, node: Node) -> Bounds:
        low, high = self[node]
        if node not in self._pieces:
            return (low, high) if node.op == "constant" else _slices(low, high, _PIECES)
        starts, ends = self._pieces[node]
        return np.clip(starts, low, high), np.clip(ends, low, high)

    def _check_domain(self, node: Node) -> None:
        has_pole = operator_of(node).has_pole
        if has_pole is None:
            return
        (arg,) = node.args
        if has_pole(*self[arg]):
            self._tighten(arg)
        if has_pole(*self[arg]):
            raise PfgenError(f"{node.place}: {_pole_message(node, *self[arg])}")

    def _tighten(self, root: Node) -> None:
        """Bound everything beneath the root again, on a grid of small boxes of its variables."""
        nodes = walk([root])
        leaves = [node for node in nodes if not node.args and node.op != "constant"]
        count = math.floor(_BOXES ** (1 / len(leaves)))
        boxes: dict[Node, Bounds] = {}
        for node in nodes if count > 1 else ():
            if node in leaves:
                shape = [count if leaf == node else 1 for leaf in leaves]
                starts, ends = _slices(*self[node], count)
                boxes[node] = starts.reshape(shape), ends.reshape(shape)
            else:
                low, high = self[node]
                starts, ends = bounds_of(node, [boxes[arg] for arg in node.args])
                boxes[node] = np.fmax(starts, low), np.fmin(ends, high)
                self._ranges[node] = _extent(*boxes[node])


def _extent(low: Any, high: Any) -> tuple[float, float]:
    """NaN is the difference of two overflows, and so may be anything."""
    least, most = float(np.min(low)), float(np.max(high))
    return -math.inf if math.isnan(least) else least, math.inf if math.isnan(most) else most


def _pole_message(node: Node, low: float, high: float) -> str:
    what = {"reciprocal": "divisor or scale", "log": "logarithm's argument or scale"}.get(
        node.op, f"argument of {node.op}"
    )
    if node.op == "reciprocal" and low < 0 < high:
        remedy = (
            "Keep it away from zero on both sides, as in pf.maximum(abs(value), 0.01), and give the quotient its sign "
            "with pf.where. Write sin(w * t) / w as t * pf.sinc(w * t / math.pi)."
        )
    else:
        remedy = "Narrow the ranges of its variables, or keep it away from zero, as in pf.maximum(value, 0.01)."
    return f"The {what} here ranges from {low:.4g} to {high:.4g}, so it can reach zero. {remedy}"
