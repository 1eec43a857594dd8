"""Looks at what an expression can be, to choose between forms of a distribution that mean the same, or to warn."""

import warnings

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenWarning
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node, users_place, walk
from pfgen.graph.payloads import Leaf
from pfgen.language.value import Real, Value, node_of

_POINTS = 4096


def probe(value: Real) -> NDArray[np.float64]:
    """The value at some points in the ranges of its variables. Every call uses the same points.

    They are all NaN for a value that comes from a frame, a sum or a loadable table.
    """
    node = node_of(value)
    if node.depends_on("frame", "first_frame", "index", "total", "table"):
        return np.full(_POINTS, np.nan)
    leaves = [leaf for leaf in walk([node]) if leaf.uses and not leaf.args]
    (values,) = Evaluator([node], given=leaves)({}, *map(_points, leaves))
    return np.broadcast_to(np.asarray(values, dtype=float), _POINTS)


def warn_if_negative(what: str, value: Real) -> None:
    """For a value such as q·dt with a negative q, which no check on constants sees."""
    terms, offset = algebra.terms_of(node_of(value))
    only_subtracts = terms and offset <= 0 and all(coefficient < 0 for coefficient, _ in terms)
    if only_subtracts and all(probe(Value(term)).min() >= 0 for _, term in terms):
        message = f"{users_place()}: {what} is never positive. Check the signs of its parameters."
        warnings.warn(message, PfgenWarning, stacklevel=2)


def _points(leaf: Node) -> NDArray[np.float64]:
    """Half are spread over the leaf's range. The rest are its ends and zero, where expressions tend to vanish."""
    _, low, high, _ = leaf.payload(Leaf)
    rng = np.random.default_rng(list(leaf.key))
    special = rng.choice([low, high, min(max(0.0, low), high)], _POINTS)
    return np.where(rng.random(_POINTS) < 0.5, special, rng.uniform(low, high, _POINTS))
