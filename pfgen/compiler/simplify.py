"""Rewrites a model's equations into equal ones that fixed point serves better.

This comes after tracing, as a design's hash follows the equations as they were written.
"""

import math

from pfgen.graph import algebra
from pfgen.graph.node import Node
from pfgen.graph.payloads import Power
from pfgen.graph.rewriting import rewritten
from pfgen.graph.traced_model import Sensor, System


def simplified(system: System) -> System:
    return rewritten(system, lambda node: _fold_exponentials(_unclip_shared_score(node)))


def _unclip_shared_score(node: Node) -> Node:
    """A score that all particles share only moves the step's offset, where its full size counts."""
    return node.args[0] if node.op == "standardised" and not node.per_particle else node


def split_constraint(sensor: Sensor) -> tuple[Node, Node]:
    """The condition that rules a particle out, and the log-likelihood otherwise. Tracing leaves −∞ only at the top."""
    node = sensor.log_likelihood
    if node.op == "where" and node.args[1].op == "constant" and math.isinf(node.args[1].value):
        return node.args[0], node.args[2]
    return algebra.constant(0), node


def without_clip(node: Node) -> tuple[Node, float, float]:
    """What lies inside a clip to constants, and those constants."""
    low, high = -math.inf, math.inf
    while node.op in ("minimum", "maximum") and node.args[1].op == "constant":
        limit = min(max(node.args[1].value, low), high)
        low, high = (low, limit) if node.op == "minimum" else (limit, high)
        node = node.args[0]
    return node, low, high


def _fold_exponentials(node: Node) -> Node:
    """A power or a logarithm of exp(a) is a function of a, which spans far fewer octaves."""
    exponent = {"reciprocal": -1.0, "sqrt": 0.5}.get(node.op)
    if node.op == "power":
        exponent = node.payload(Power).exponent
    if exponent is None and node.op != "log":
        return node
    factor, inner = algebra.factored(node.args[0])
    if factor <= 0:
        return node
    if exponent is None:
        return _logarithm(node.args[0]) if _has_exponential_factor(inner) else node
    if inner.op == "exp":
        return algebra.linear([(factor**exponent, algebra.apply("exp", algebra.linear([(exponent, inner.args[0])])))])
    if inner.op == "product" and node.op in ("reciprocal", "sqrt") and _has_exponential_factor(inner):
        parts = (_fold_exponentials(algebra.apply(node.op, arg)) for arg in inner.args)
        return algebra.linear([(factor**exponent, algebra.product(*parts))])
    return node


def _has_exponential_factor(node: Node) -> bool:
    return node.op == "exp" or (node.op == "product" and any(arg.op == "exp" for arg in node.args))


def _logarithm(node: Node) -> Node:
    factor, inner = algebra.factored(node)
    if inner.op != "product" or not _has_exponential_factor(inner):
        return algebra.log(node)
    return algebra.linear((1.0, _logarithm(part)) for part in (*inner.args, algebra.constant(factor)))
