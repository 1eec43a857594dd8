"""The functions of the model language. Given only plain numbers, each returns a plain number."""

import math
from functools import reduce

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.node import Node
from pfgen.language.constraints import is_infinite, node_or_infinity
from pfgen.language.value import Condition, Real, Value, condition_node, is_circular, node_of


def _result(node: Node, circular: bool = False) -> Real:
    return float(node.data[0]) if node.op == "constant" else Value(node, circular)


def sqrt(x: Real) -> Real:
    """The square root; zero wherever a value that varies dips below zero."""
    return _result(algebra.sqrt(node_of(x)))


def hypot(*sides: Real) -> Real:
    """The length of a vector of any number of dimensions."""
    return sqrt(sum(side * side for side in sides))


def exp(x: Real) -> Real:
    return _result(algebra.apply("exp", node_of(x)))


def log(x: Real) -> Real:
    return _result(algebra.log(node_of(x)))


def log10(x: Real) -> Real:
    return log(x) / math.log(10)


def sin(angle: Real) -> Real:
    return _result(algebra.apply("sin", algebra.wrap(node_of(angle))))


def cos(angle: Real) -> Real:
    return _result(algebra.apply("cos", algebra.wrap(node_of(angle))))


def atan2(y: Real, x: Real) -> Real:
    return _result(algebra.apply("atan2", node_of(y), node_of(x)))


def wrap(angle: Real) -> Real:
    """The same angle, from -π up to π."""
    return _result(algebra.wrap(node_of(angle)))


def floor(x: Real) -> Real:
    return _result(algebra.apply("floor", node_of(x)))


def _extreme(op: str, values: tuple[Real, ...], no_limit: float) -> Real:
    limits = [value for value in values if not (is_infinite(value) and value == no_limit)]
    return _result(reduce(lambda a, b: algebra.apply(op, a, b), map(node_of, limits or values)))


def minimum(first: Real, *others: Real) -> Real:
    return _extreme("minimum", (first, *others), no_limit=math.inf)


def maximum(first: Real, *others: Real) -> Real:
    return _extreme("maximum", (first, *others), no_limit=-math.inf)


def clip(x: Real, low: Real, high: Real) -> Real:
    return minimum(maximum(x, low), high)


def where(condition: Condition | bool, if_true: Real, if_false: Real) -> Real:
    node = algebra.where(condition_node(condition), node_or_infinity(if_true), node_or_infinity(if_false))
    return _result(node, is_circular(if_true) and is_circular(if_false))


def present(observation: Value) -> Condition:
    """Whether this step has the observation."""
    node = node_of(observation)
    if node.op != "reading":
        raise PfgenError("pf.present takes one of the model's observations, as in pf.present(self.y).")
    return Condition(algebra.leaf("present", node.data[0], 0, 1))
