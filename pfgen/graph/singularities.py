"""Fills in removable singularities, such as that of sin(a) / a at 0.

An expression that divides by zero, yet is a continuous function of one variable, becomes one `curve` node of that
variable. Every other expression stays as it is, and the compiler refuses a true pole.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node, walk
from pfgen.graph.operators import bounds_of, operator_of
from pfgen.graph.payloads import Curve
from pfgen.graph.rewriting import all_roots, rewritten
from pfgen.graph.traced_model import System

_VARIABLE = algebra.leaf("parameter", "curve", -math.inf, math.inf)
_DISTANCES = 2.0 ** -np.arange(3, 56)
"""From a singularity, as shares of the variable's range."""
_SETTLED = 1e-6
_MOST_SINGULARITIES = 16


@dataclass(frozen=True, repr=False)
class _Filled:
    """`body`, but for its limit within a small distance of each singularity."""

    body: Node
    gaps: tuple[tuple[float, float, float], ...]
    """Each a place, a distance and a limit."""

    def __call__(self, points: Any) -> Any:
        values = _evaluate(self.body, points)
        for place, distance, limit in self.gaps:
            values = np.where(np.abs(points - place) < distance, limit, values)
        return values

    def __repr__(self) -> str:
        """A node's key is made of this."""
        return self.body.key.hex()


def without_removable_singularities(system: System) -> System:
    """The very same system if it has none."""
    if not any(operator_of(node).has_pole for node in walk(all_roots(system))):
        return system
    filler = _Filler()
    filled = rewritten(system, filler.rule)
    return filled if filler.has_filled else system


class _Filler:
    def __init__(self) -> None:
        self.has_filled = False
        self._bounds: dict[Node, tuple[float, float]] = {}
        self._variables: dict[Node, Node] = {}
        """For each node, the deepest of which it is a continuous function, and of nothing else."""
        self._singular: dict[Node, Node] = {}
        """The nodes that may hold a pole, each with the variable of that pole."""

    def rule(self, node: Node) -> Node:
        self._note(node)
        variable = self._singular.get(node)
        if variable is None or node.op not in ("product", "linear"):
            return node
        factors = _factors(node)
        bodies = {factor: _in_terms_of(factor, variable) for factor in factors}
        own = [body for factor in factors if (body := bodies[factor])]
        others = [factor for factor in factors if not bodies[factor]]
        curve = _curve(reduce(algebra.product, own), *self._bounds[variable]) if own else None
        if curve is None:
            return node
        self.has_filled = True
        return reduce(algebra.product, others, Node("curve", (variable,), curve))

    def _note(self, root: Node) -> None:
        for node in walk([root], stop=[arg for arg in root.args if arg in self._bounds]):
            if node in self._bounds:
                continue
            low, high = bounds_of(node, [self._bounds[arg] for arg in node.args])
            self._bounds[node] = float(low), float(high)
            self._variables[node] = self._variable_of(node)
            inherited = [self._singular[arg] for arg in node.args if arg in self._singular]
            if self._meets_its_pole(node):
                self._singular[node] = self._variables[node]
            elif inherited and operator_of(node).continuous:
                self._singular[node] = inherited[0]

    def _variable_of(self, node: Node) -> Node:
        variables = {self._variables[arg] for arg in _continuous_in(node) if arg.op != "constant"}
        return variables.pop() if len(variables) == 1 else node

    def _meets_its_pole(self, node: Node) -> bool:
        has_pole, variable = operator_of(node).has_pole, self._variables[node]
        if not has_pole or not has_pole(*self._bounds[node.args[0]]):
            return False
        low, high = self._bounds[variable]
        divisor = _in_terms_of(node.args[0], variable)
        return divisor is not None and math.isfinite(high - low) and bool(_zeros(divisor, low, high))


def _continuous_in(node: Node) -> tuple[Node, ...]:
    """The nodes of which this one is a continuous function. A sine hides the jump of the wrap beneath it."""
    if node.op in ("sin", "cos") and node.args[0].op == "wrap":
        return node.args[0].args
    return node.args if operator_of(node).continuous else ()


def _factors(node: Node) -> list[Node]:
    return [factor for arg in node.args for factor in _factors(arg)] if node.op == "product" else [node]


def _in_terms_of(root: Node, variable: Node) -> Node | None:
    """The root as a continuous function of `_VARIABLE`, which stands for `variable`; None if it is not one."""
    if not root.uses <= variable.uses:
        return None
    bodies = {variable: _VARIABLE}
    for node in walk([root], stop=[variable]):
        args = node.args if node.args == (variable,) and operator_of(node).continuous else _continuous_in(node)
        if node.op == "constant":
            bodies[node] = node
        elif node != variable and (multiple := _as_multiple(node, variable)):
            bodies[node] = multiple
        elif node != variable and args and all(arg in bodies for arg in args):
            bodies[node] = algebra.rebuilt(node, [bodies[arg] for arg in args])
    return bodies.get(root)


def _as_multiple(node: Node, variable: Node) -> Node | None:
    """If the variable is a sum, tracing will have multiplied any constant factor into it."""
    if not node.op == variable.op == "linear" or node.args != variable.args:
        return None
    (terms, offset), (own_terms, own_offset) = algebra.terms_of(node), algebra.terms_of(variable)
    ratios = [factor / own_factor for (factor, _), (own_factor, _) in zip(terms, own_terms, strict=True)]
    if not np.allclose(ratios, ratios[0], rtol=1e-12, atol=0):
        return None
    return algebra.linear([(ratios[0], _VARIABLE)], offset - ratios[0] * own_offset)


def _evaluate(body: Node, points: Any) -> Any:
    return Evaluator([body], given=[_VARIABLE])({}, points)[0] + np.zeros_like(points)


def _curve(body: Node, low: float, high: float) -> Curve | None:
    divisors = [node.args[0] for node in walk([body]) if operator_of(node).has_pole]
    places = sorted({place for divisor in divisors for place in _zeros(divisor, low, high)})
    gaps = [_gap(body, place, low, high) for place in places[: _MOST_SINGULARITIES + 1]]
    if not 0 < len(gaps) <= _MOST_SINGULARITIES or not all(gaps):
        return None
    function = _Filled(body, tuple(gap for gap in gaps if gap))
    near = (high - low) * np.geomspace(_DISTANCES[-1], 1, 2048)
    around = [place + side * near for place in places for side in (-1, 1)]
    values = function(np.clip(np.concatenate([np.linspace(low, high, 2**14), *around]), low, high))
    if np.isnan(values).any():
        return None
    # Sampled, so with a margin. Its own digits would make the node's key differ between machines.
    ends = float(values.min()), float(values.max())
    return Curve(function, float(f"{ends[0] - abs(ends[0]) / 32:.3g}"), float(f"{ends[1] + abs(ends[1]) / 32:.3g}"))


def _zeros(divisor: Node, low: float, high: float) -> Sequence[float]:
    """Each local minimum of its size is narrowed down, and counts if that makes it vanish. An underflow does not."""
    grid = np.linspace(low, high, 4097)
    sizes = np.pad(np.abs(_evaluate(divisor, grid)), 1, mode="reflect")
    dips = np.flatnonzero((sizes[1:-1] <= sizes[:-2]) & (sizes[1:-1] < sizes[2:]))
    places, reach = grid[dips], grid[1] - grid[0]
    moves = np.array(sorted(np.linspace(-1, 1, 65), key=abs))[:, None]  # nearest first, so a tie keeps the place
    for _ in range(10):
        trials = np.clip(places + reach * moves, low, high)
        places = trials[np.abs(_evaluate(divisor, trials)).argmin(axis=0), np.arange(len(dips))]
        reach /= 32
    vanishes = np.abs(_evaluate(divisor, places)) < _SETTLED * np.minimum(sizes[dips], sizes[dips + 2])
    return [float(place) for place in places[vanishes]]


def _gap(body: Node, place: float, low: float, high: float) -> tuple[float, float, float] | None:
    """Approaches a singularity from both sides, until the values settle and before rounding unsettles them again."""
    distances = (high - low) * _DISTANCES
    distances = distances[distances > abs(place) * 2.0**-50]
    directions = [side for side, end in ((-1, low), (1, high)) if abs(end - place) > distances[-1]]
    sides = np.array([_evaluate(body, place + side * distances) for side in directions])
    with np.errstate(all="ignore"):
        means = sides.mean(axis=0)
        changes = np.abs(np.diff(means))
        calm = (changes < _SETTLED * np.abs(means[1:])) & (np.ptp(sides, axis=0)[1:] < np.abs(means[1:]) / 64)
    settled = np.flatnonzero(calm[:-2] & calm[1:-1] & calm[2:]) + 2
    if len(settled):
        last = settled[-1]
        # Far from a true pole the values are calm too, but they have not been getting calmer.
        if last == len(calm) - 1 or changes[: last - 2].max(initial=0) > 16 * changes[last - 2 : last + 1].min():
            return place, float(distances[last]), float(means[last])
    sizes = np.abs(sides).max(axis=0)
    hardly_anything = _SETTLED * sizes[np.isfinite(sizes)].max(initial=0)
    inside = np.flatnonzero(np.maximum.accumulate(sizes[::-1])[::-1] <= hardly_anything)
    falls_to_zero = len(inside) > 2 and sizes[-1] <= sizes[inside[0]] / 2
    return (place, float(distances[inside[len(inside) // 4]]), 0.0) if falls_to_zero else None
