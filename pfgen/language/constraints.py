"""Hard constraints: the parts of a log-likelihood that rule a particle out.

No fixed-point number holds minus infinity, and one that holds -1e9 has no bits left for the fit beside it. So both are
lifted out of the arithmetic into one condition, and the log-likelihood becomes where(ruled out, -inf, a finite rest).
"""

import math
from collections.abc import Iterable
from functools import reduce

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.node import Node, walk
from pfgen.graph.payloads import Constant
from pfgen.language.value import Real, Value, node_of

HUGE_PENALTY = 1e6
"""A constant penalty of more nats than this counts as infinite."""

_INFINITY = algebra.leaf("infinity", "", 0, 1)
"""A symbol while a model is traced. No finished graph holds it."""
_MINUS_INFINITY = Node("constant", data=Constant(-math.inf))
_NO, _YES = algebra.constant(0), algebra.constant(1)

Split = tuple[Node, Node]
"""The condition that rules a particle out, and the value where it does not."""


def is_infinite(value: Real) -> bool:
    return not isinstance(value, Value) and value in (math.inf, -math.inf)


def node_or_infinity(value: Real) -> Node:
    if is_infinite(value):
        return algebra.linear([(math.copysign(1, value), _INFINITY)])
    return node_of(value)


def forbid_infinity(nodes: Iterable[Node]) -> None:
    if any(node.depends_on("infinity") for node in nodes):
        raise PfgenError(
            "Infinity can only rule a particle out, as in pf.LogLikelihood(pf.where(allowed, fit, -np.inf)). "
            "Anywhere else, use a finite number."
        )


def lift_constraints(log_likelihood: Node) -> Node:
    """The same log-likelihood, with any minus infinity in one `where` at the top."""
    if not any(map(_may_rule_out, walk([log_likelihood]))):
        return log_likelihood
    ruled_out, rest = _Splitter().split(1.0, log_likelihood)
    forbid_infinity([ruled_out, rest])
    return rest if ruled_out == _NO else Node("where", (ruled_out, _MINUS_INFINITY, rest))


def _may_rule_out(node: Node) -> bool:
    if node.op == "log":
        return _split_zero(node.args[0])[0] != _NO
    terms, offset = algebra.terms_of(node)
    largest = max([abs(offset), *(abs(factor) for factor, _ in terms)])
    return node == _INFINITY or largest > HUGE_PENALTY


class _Splitter:
    def __init__(self) -> None:
        self._known: dict[tuple[float, Node], Split] = {}

    def split(self, factor: float, node: Node) -> Split:
        """Split a node that enters the log-likelihood multiplied by `factor`."""
        if (factor, node) not in self._known:
            self._known[factor, node] = self._split(factor, node)
        return self._known[factor, node]

    def _split(self, factor: float, node: Node) -> Split:
        match node.op:
            case "infinity" if factor < 0:
                return _YES, _NO
            case "linear":
                return self._sum(factor, node)
            case "where":
                return self._choice(factor, *node.args)
            case "minimum" | "maximum":
                return self._extreme(factor, node)
            case "log" if factor > 0:
                is_zero, rest = _split_zero(node.args[0])
                return (_NO, node) if is_zero == _NO else (is_zero, algebra.log(rest))
            case "total":
                ruled_out, term = self.split(factor, node.args[0])
                if ruled_out != _NO:
                    count = algebra.apply("total", ruled_out, data=node.data)
                    ruled_out = algebra.apply("positive", algebra.linear([(1, count)], -0.5))
                return ruled_out, algebra.apply("total", term, data=node.data)
        return _NO, node

    def _sum(self, factor: float, node: Node) -> Split:
        terms, offset = algebra.terms_of(node)
        conditions, kept = [], []
        for coefficient, term in terms:
            penalty = -factor * coefficient
            if _is_condition(term) and penalty > HUGE_PENALTY:
                conditions.append(term)
            elif _is_condition(term) and max(penalty, factor * offset) < -HUGE_PENALTY:
                # -1e9 * ~condition is traced as 1e9 * condition - 1e9.
                conditions.append(_not(term))
                offset += coefficient
            else:
                ruled_out, rest = self.split(factor * coefficient, term)
                conditions.append(ruled_out)
                kept.append((coefficient, rest))
        return reduce(_either, conditions), algebra.linear(kept, offset)

    def _choice(self, factor: float, condition: Node, a: Node, b: Node) -> Split:
        a_out, a_rest = (_YES, _NO) if _is_penalty(factor, a, b) else self.split(factor, a)
        b_out, b_rest = (_YES, _NO) if _is_penalty(factor, b, a) else self.split(factor, b)
        ruled_out = algebra.where(condition, a_out, b_out)
        if _YES in (a_out, b_out):
            return ruled_out, b_rest if a_out == _YES else a_rest
        return ruled_out, algebra.where(condition, a_rest, b_rest)

    def _extreme(self, factor: float, node: Node) -> Split:
        (a_out, a), (b_out, b) = (self.split(factor, arg) for arg in node.args)
        extreme = algebra.apply(node.op, a, b)
        takes_the_worse = (node.op == "minimum") == (factor > 0)
        if takes_the_worse:
            return _either(a_out, b_out), extreme
        return algebra.where(a_out, b_out, _NO), algebra.where(a_out, b, algebra.where(b_out, a, extreme))


def _is_penalty(factor: float, branch: Node, other: Node) -> bool:
    """Whether a branch of `where` is a huge negative constant, alone or added to the other branch."""
    (terms, offset), (other_terms, other_offset) = algebra.terms_of(branch), algebra.terms_of(other)
    return terms in ([], other_terms) and factor * offset < min(factor * other_offset, 0) - HUGE_PENALTY


def _split_zero(likelihood: Node) -> Split:
    """For a likelihood that a condition sets to 0, that condition and the value elsewhere."""
    if _is_condition(likelihood):
        return _not(likelihood), _YES
    if likelihood.op == "where" and _NO in likelihood.args[1:]:
        condition, a, b = likelihood.args
        return (condition, b) if a == _NO else (_not(condition), a)
    if likelihood.op == "product":
        (a_zero, a), (b_zero, b) = map(_split_zero, likelihood.args)
        return _either(a_zero, b_zero), algebra.product(a, b)
    return _NO, likelihood


def _is_condition(node: Node) -> bool:
    terms, offset = algebra.terms_of(node)
    if node.op == "linear":
        return offset == 1 and len(terms) == 1 and terms[0][0] == -1 and _is_condition(terms[0][1])
    if node.op == "where":
        return all(map(_is_condition, node.args[1:]))
    return node.op in ("positive", "present") or node in (_NO, _YES)


def _not(condition: Node) -> Node:
    return algebra.linear([(-1, condition)], 1)


def _either(a: Node, b: Node) -> Node:
    return a if b == _NO else algebra.where(a, _YES, b)
