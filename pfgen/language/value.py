"""The numbers that a model's methods compute with."""

from __future__ import annotations

import math
import numbers
from typing import NoReturn, TypeAlias

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.node import Node

Real: TypeAlias = "Value | float"


def node_of(value: object) -> Node:
    if isinstance(value, Value):
        return value.node
    if isinstance(value, numbers.Real | np.bool_):
        if math.isinf(value):
            raise PfgenError(
                f"A constant here is {value}. To rule a particle out, write pf.LogLikelihood(pf.where(allowed, fit, "
                "-np.inf)). Otherwise check the parameters for a zero divisor, or use a finite number."
            )
        return algebra.constant(float(value))
    raise PfgenError(f"Expected a number, an expression or a distribution here, not {type(value).__name__}.")


def known(value: object) -> float | None:
    """The value as a number, if it is fixed for the design."""
    node = node_of(value)
    return node.value if node.op == "constant" else None


def is_circular(value: object) -> bool:
    return isinstance(value, Value) and value.circular


class Value:
    """An expression. Arithmetic on it records hardware rather than computing a number.

    `circular` marks an angle, or an angle plus something else; the difference of two such values wraps.
    """

    def __init__(self, node: Node, circular: bool = False) -> None:
        self.node = node
        self.circular = circular or algebra.is_angle(node)

    def _combine(self, own: float, other: Real, others: float) -> Value:
        if isinstance(other, np.ndarray):
            return NotImplemented
        node = algebra.linear([(own, self.node), (others, node_of(other))])
        if self.circular and is_circular(other) and own != others:
            return Difference(algebra.wrap(node))
        return Value(node, self.circular or is_circular(other))

    def __add__(self, other: Real) -> Value:
        return self._combine(1, other, 1)

    def __sub__(self, other: Real) -> Value:
        return self._combine(1, other, -1)

    def __rsub__(self, other: Real) -> Value:
        return self._combine(-1, other, 1)

    def __neg__(self) -> Value:
        return self._combine(-1, 0, 1)

    def __pos__(self) -> Value:
        return self

    def __mul__(self, other: Real) -> Value:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return Value(algebra.product(self.node, node_of(other)))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Real) -> Value:
        return Value(algebra.product(self.node, algebra.reciprocal(node_of(other))))

    def __rtruediv__(self, other: Real) -> Value:
        return Value(node_of(other)) / self

    def __pow__(self, exponent: Real) -> Value:
        node = node_of(exponent)
        if node.op == "constant":
            return Value(algebra.power(self.node, node.value))
        return Value(algebra.apply("exp", algebra.product(node, algebra.log(self.node))))

    def __rpow__(self, base: Real) -> Value:
        return Value(node_of(base)) ** self

    def __abs__(self) -> Value:
        return Value(algebra.apply("abs", self.node))

    def __gt__(self, other: Real) -> Condition:
        return Condition(algebra.apply("positive", (self - other).node))

    def __lt__(self, other: Real) -> Condition:
        return Condition(algebra.apply("positive", (other - self).node))

    def __ge__(self, other: Real) -> Condition:
        return ~(self < other)

    def __le__(self, other: Real) -> Condition:
        return ~(self > other)

    def __ne__(self, other: Real) -> Condition:  # type: ignore[override]
        return abs(self - other) > 0

    def __eq__(self, other: Real) -> Condition:  # type: ignore[override]
        return ~(self != other)

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise PfgenError(
            "Python cannot branch on this value, because it changes as the filter runs. Use pf.where(condition, a, b) "
            "for `if`; &, | and ~ for `and`, `or` and `not`; and pf.minimum and pf.maximum for min and max."
        )

    def __float__(self) -> float:
        if self.node.op == "constant":
            return self.node.value
        raise PfgenError(
            "This value changes as the filter runs, so it is no Python number. Use pfgen's functions, such as pf.sin "
            "and pf.sqrt, in place of those of math or NumPy, and pf.Table to look values up."
        )

    def __index__(self) -> int:
        return math.floor(float(self))


class Difference(Value):
    """The shorter way between two angles. It is a plain number, so comparing or adding it does not wrap again."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self.circular = False


class Condition(Value):
    """1 where true and 0 where false."""

    def __invert__(self) -> Condition:
        return Condition((1 - self).node)

    def __and__(self, other: Condition | bool) -> Condition:
        return Condition(algebra.where(self.node, condition_node(other), node_of(0)))

    def __or__(self, other: Condition | bool) -> Condition:
        return Condition(algebra.where(self.node, node_of(1), condition_node(other)))

    __rand__ = __and__
    __ror__ = __or__


def condition_node(condition: object) -> Node:
    if not isinstance(condition, Condition | bool | np.bool_):
        raise PfgenError("Expected a condition here. Make one with a comparison, such as (x > 0).")
    return node_of(condition)
