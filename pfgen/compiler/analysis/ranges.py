"""The range of every node, and the errors for ranges that hardware cannot serve."""

import math
from collections.abc import Iterable

import numpy as np

from pfgen.compiler.analysis.one_variable import Smooth
from pfgen.errors import PfgenError
from pfgen.graph.intervals import Bounds
from pfgen.graph.node import Node, walk
from pfgen.graph.operators import bounds_of

_PIECES = 2048
_BOXES = 2**16
_LARGEST = 1e30


def _slices(low: float, high: float, count: int) -> Bounds:
    edges = np.linspace(low, high, count + 1)
    return edges[:-1], edges[1:]


class Ranges:
    """Interval arithmetic alone overstates x / (1 + x²), so a function of one variable is bounded piece by piece."""

    def __init__(self, nodes: Iterable[Node], smooth: Smooth) -> None:
        self._smooth = smooth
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
        if node.op in ("reciprocal", "log"):
            self._check_domain(node)
        if self._smooth.variable_of(node) == node:
            low, high = bounds_of(node, [self[arg] for arg in node.args])
        else:
            low, high = self._pieces[node] = bounds_of(node, [self._pieces_of(arg) for arg in node.args])
        self._ranges[node] = float(np.min(low)), float(np.max(high))
        if not all(abs(end) < _LARGEST for end in self[node]):
            raise PfgenError(
                f"{node.place}: This expression can pass {_LARGEST:g}, which no fixed-point number holds. "
                "Narrow the ranges of its variables, or limit its argument with pf.clip."
            )

    def _pieces_of(self, node: Node) -> Bounds:
        low, high = self[node]
        if node not in self._pieces:
            return (low, high) if node.op == "constant" else _slices(low, high, _PIECES)
        starts, ends = self._pieces[node]
        return np.clip(starts, low, high), np.clip(ends, low, high)

    def _check_domain(self, node: Node) -> None:
        (arg,) = node.args

        def valid() -> bool:
            return self[arg][0] > 0 or (node.op == "reciprocal" and self[arg][1] < 0)

        if not valid():
            self._tighten(arg)
        if not valid():
            what = "divisor or scale" if node.op == "reciprocal" else "logarithm's argument or scale"
            raise PfgenError(
                f"{node.place}: The {what} here ranges from {self[arg][0]:.4g} to {self[arg][1]:.4g}, so it can reach "
                "zero. Narrow the ranges of its variables, or keep it away from zero, as in pf.maximum(value, 0.01)."
            )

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
                self._ranges[node] = float(np.min(boxes[node][0])), float(np.max(boxes[node][1]))
