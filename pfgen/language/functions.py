"""The functions of the model language. Given only plain numbers, each returns a plain number."""

import math
from functools import reduce

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.node import Node
from pfgen.language.constraints import is_infinite, node_or_infinity
from pfgen.language.probing import warn_if_negative
from pfgen.language.value import Condition, Real, Value, condition_node, is_circular, known, node_of


def _result(node: Node, circular: bool = False) -> Real:
    return node.value if node.op == "constant" else Value(node, circular)


def sqrt(x: Real) -> Real:
    """The square root; zero wherever a value that varies dips below zero."""
    warn_if_negative("The value under this root", x)
    return _result(algebra.sqrt(node_of(x)))


def hypot(*sides: Real) -> Real:
    """The length of a vector of any number of dimensions."""
    return sqrt(sum(side * side for side in sides))


def exp(x: Real) -> Real:
    """e to the power `x`."""
    return _result(algebra.apply("exp", node_of(x)))


def log(x: Real) -> Real:
    """The natural logarithm."""
    return _result(algebra.log(node_of(x)))


def log10(x: Real) -> Real:
    """The logarithm to base 10."""
    return log(x) / math.log(10)


def sin(angle: Real) -> Real:
    """The sine of an angle in radians."""
    return _result(algebra.apply("sin", algebra.wrap(node_of(angle))))


def cos(angle: Real) -> Real:
    """The cosine of an angle in radians."""
    return _result(algebra.apply("cos", algebra.wrap(node_of(angle))))


def sinc(x: Real) -> Real:
    """sin(πx) / (πx), and 1 at 0, as in NumPy."""
    return _result(algebra.apply("sinc", node_of(x)))


def tanh(x: Real) -> Real:
    """The hyperbolic tangent."""
    return _result(algebra.apply("tanh", node_of(x)))


def gammaln(x: Real) -> Real:
    """The natural log of the gamma function, for positive `x`. That of n! is `gammaln(n + 1)`."""
    constant = known(x)
    if constant is not None and constant <= 0:
        raise PfgenError(f"pf.gammaln takes a positive number, not {constant:g}. Check the parameters.")
    return _result(algebra.apply("gammaln", node_of(x)))


def atan2(y: Real, x: Real) -> Real:
    """The direction of the vector (`x`, `y`), from -π to π."""
    return _result(algebra.apply("atan2", node_of(y), node_of(x)))


def wrap(angle: Real) -> Real:
    """The same angle, from -π up to π."""
    return _result(algebra.wrap(node_of(angle)))


def floor(x: Real) -> Real:
    """The largest whole number that is at most `x`."""
    return _result(algebra.apply("floor", node_of(x)))


def _extreme(op: str, values: tuple[Real, ...], no_limit: float) -> Real:
    limits = [value for value in values if not (is_infinite(value) and value == no_limit)]
    return _result(reduce(lambda a, b: algebra.apply(op, a, b), map(node_of, limits or values)))


def minimum(first: Real, *others: Real) -> Real:
    """The least of the values, in place of Python's `min`."""
    return _extreme("minimum", (first, *others), no_limit=math.inf)


def maximum(first: Real, *others: Real) -> Real:
    """The greatest of the values, in place of Python's `max`."""
    return _extreme("maximum", (first, *others), no_limit=-math.inf)


def clip(x: Real, low: Real, high: Real) -> Real:
    """`x`, held within `low` to `high`. Around a state's whole equation, constant limits are walls and set no flag."""
    return minimum(maximum(x, low), high)


def where(condition: Condition | bool, if_true: Real, if_false: Real) -> Real:
    """Chooses a value, in place of Python's `if`: `pf.where(self.x > 0, self.x, 0)`.

    Hardware computes both sides, so a divisor must be safe on each.
    """
    node = algebra.where(condition_node(condition), node_or_infinity(if_true), node_or_infinity(if_false))
    return _result(node, is_circular(if_true) and is_circular(if_false))


def present(observation: Value) -> Condition:
    """Whether this step has the observation, as in `pf.present(self.y)`."""
    node = node_of(observation)
    readings = node.args[1:] if node.op == "item" else (node,)
    if any(reading.op != "reading" for reading in readings):
        raise PfgenError("pf.present takes one of the model's observations, as in pf.present(self.y).")
    bits = [algebra.leaf("present", reading.name, 0, 1) for reading in readings]
    return Condition(Node("item", (node.args[0], *bits)) if node.op == "item" else bits[0])
