"""How precise each node must be: tolerances go back from the results, at each of the pilot's points.

These are judgements, not guarantees. The guarantee is the error bound that goes forward with each `Fixed`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfgen.compiler.analysis.pilot import quantile, rounded
from pfgen.compiler.analysis.plausible_readings import Observed
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.compiler.analysis.scales import Scales
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node
from pfgen.graph.operators import operator_of
from pfgen.graph.precision import Tolerance

Roots = Callable[[Observed], Sequence[tuple[Node, Tolerance]]]
"""The results, each with its tolerance at these points."""

_HEADROOM = 2.0**10
"""The wide points may make a need this much stricter than the typical ones do, and no more."""
_OUTLIERS = 0.004
"""The share of points that is left out, as one that falls beside a pole would ask for any precision."""
_KEPT_BITS = (40, 50, 58)
"""Above the resolution: always, to go `_KEPT_REACH` times beyond the typical values, and to hold them at all."""
_KEPT_REACH = 2.0**16
_WIDEST = 1e30


@dataclass(frozen=True)
class Need:
    """A node's tolerance as plain numbers, and the size of its values."""

    resolution: float
    accuracy: float
    relative: float = 0.0
    """An error of this share of the value is allowed too."""
    typical: float = math.inf
    """The largest magnitude in the model's own run."""
    likely: float = math.inf
    """The largest magnitude at which the accuracy must hold."""
    centre: float = 0.0
    """The median in the model's own run."""

    @property
    def ceiling(self) -> float:
        """The magnitude at which a table or a product saturates, if its range goes further."""
        least, usual, most = (self.resolution * 2.0**bits for bits in _KEPT_BITS)
        return max(least, min(self.typical * _KEPT_REACH, usual), min(abs(self.centre) * 16, most))

    def __and__(self, other: "Need") -> "Need":
        return replace(
            self, resolution=min(self.resolution, other.resolution), accuracy=min(self.accuracy, other.accuracy)
        )

    def allowed(self, values: Any) -> Any:
        """The error allowed at each of these values."""
        return np.maximum(self.accuracy, self.relative * np.abs(values))


def find_needs(roots: Roots, scales: Scales, ranges: Ranges) -> dict[Node, Need]:
    typical, wide = (dict(_needs_at(observed, roots, scales)) for observed in (scales.typical, scales.wide))
    return {node: _combined(typical[node], wide[node], ranges[node]) for node in typical}


def _needs_at(observed: Observed, roots: Roots, scales: Scales) -> Iterator[tuple[Node, Need]]:
    results = roots(observed)
    evaluate = Evaluator(node for node, _ in results)
    values = dict(zip(evaluate.nodes, evaluate.all_values(observed.points.sources), strict=True))
    pending: dict[Node, Tolerance] = {}

    def ask(node: Node, tolerance: Tolerance) -> None:
        if np.ndim(values[node]) < 2:  # all terms of a sum read the one value
            tolerance = Tolerance(*map(_strictest_term, (tolerance.resolution, tolerance.accuracy)))
        pending[node] = pending.get(node, tolerance) & tolerance

    with np.errstate(all="ignore"):
        for node, tolerance in results:
            ask(node, tolerance)
        for node in reversed(evaluate.nodes):
            tolerance = pending.pop(node)
            is_frame = node.op in ("frame", "first_frame")
            yield node, Need(1.0, 1.0) if is_frame else _summary(tolerance, values[node], _counted(node, observed))
            of_args = operator_of(node).precision(node, tolerance, values[node], *(values[arg] for arg in node.args))
            for arg, asked in zip(node.args, of_args, strict=True):
                ask(arg, _sharpened(asked, scales) if node.op == "standardised" else asked)


def _strictest_term(tolerances: Any) -> Any:
    return np.fmin.reduce(tolerances, axis=0) if np.ndim(tolerances) == 2 else tolerances


def _counted(node: Node, observed: Observed) -> Any:
    """What depends on a reading counts only at points that a reading could fit."""
    use_all = not node.depends_on("reading") or observed.possible.mean() < 1 / 16
    return observed.possible | use_all


def _sharpened(score: Tolerance, scales: Scales) -> Tolerance:
    """An error that every reading shares does not average out, as their noise does."""
    accuracy = score.accuracy * scales.sharpness / math.sqrt(scales.readings_a_step)
    return Tolerance(np.fmin(score.resolution, accuracy / 4), accuracy)


def _summary(tolerance: Tolerance, values: Any, counted: Any) -> Need:
    rows = np.broadcast_arrays(tolerance.resolution, tolerance.accuracy, values, counted)
    resolution, accuracy, value = (row[rows[-1]] for row in rows[:-1])
    size = np.abs(value)
    largest = rounded(float(np.fmax.reduce(size, initial=0.0)))
    least = (quantile(each, _OUTLIERS) for each in (resolution, accuracy, accuracy / size))
    return Need(*least, typical=largest, likely=largest, centre=_middle(value))  # type: ignore[misc]


def _middle(values: Any) -> float:
    return float(np.nan_to_num(np.partition(values, len(values) // 2)[len(values) // 2]))


def _combined(typical: Need, wide: Need, bounds: tuple[float, float]) -> Need:
    low, high = np.clip(bounds, -_WIDEST, _WIDEST).tolist()
    span = max(high - low, abs(high) * 2.0**-32) or 1.0

    def strictest(usual: float, anywhere: float, coarsest: float) -> float:
        least = min(usual, max(anywhere, usual / _HEADROOM if math.isfinite(usual) else 0.0))
        return min(least, coarsest) if 0 < least < math.inf else coarsest / 2**10

    usual_size = typical.typical or wide.typical or math.inf
    return Need(
        resolution=strictest(typical.resolution, wide.resolution, span / 2**8),
        accuracy=strictest(typical.accuracy, wide.accuracy, span / 2**4),
        relative=strictest(typical.relative, wide.relative, 2.0**-6),
        typical=usual_size,
        likely=min(max(usual_size, wide.likely), usual_size * _HEADROOM),
        centre=typical.centre,
    )
