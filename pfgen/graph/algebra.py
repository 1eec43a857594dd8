"""Makes nodes in their simplest form: constants folded, sums flat, factors pulled out."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph.node import Node
from pfgen.graph.operators import operator_of
from pfgen.graph.payloads import Constant, Leaf, Linear, Power

Terms = list[tuple[float, Node]]
LAST_STEP = 2**32 - 1


def constant(value: float) -> Node:
    if not math.isfinite(value):
        raise PfgenError(
            f"A constant here comes to {value}. Check the parameters for a zero divisor, or a root or logarithm of a "
            "number that is not positive."
        )
    return Node("constant", data=Constant(float(value) + 0.0))


def leaf(op: str, name: Any, low: float, high: float, angle: bool = False) -> Node:
    return Node(op, data=Leaf(name, float(low), float(high), angle))


def step_number() -> Node:
    return leaf("step", "", 0, LAST_STEP)


def apply(op: str, *args: Node, data: tuple[Any, ...] = ()) -> Node:
    node = Node(op, args, data)
    value = operator_of(node).value
    if node.uses or value is None:
        return node
    with np.errstate(all="ignore"):
        return constant(float(np.squeeze(value(node, *(arg.value for arg in args)))))


def terms_of(node: Node) -> tuple[Terms, float]:
    """Any node as a weighted sum and a constant."""
    if node.op == "constant":
        return [], node.value
    if node.op == "linear":
        coefficients, offset = node.payload(Linear)
        return list(zip(coefficients, node.args, strict=True)), offset
    return [(1.0, node)], 0.0


def linear(terms: Iterable[tuple[float, Node]], offset: float = 0.0) -> Node:
    merged: dict[Node, float] = {}
    for factor, node in terms:
        inner, inner_offset = terms_of(node)
        offset += factor * inner_offset
        for coefficient, arg in inner:
            merged[arg] = merged.get(arg, 0.0) + factor * coefficient
    args = sorted((arg for arg, coefficient in merged.items() if coefficient), key=lambda arg: arg.key)
    coefficients = tuple(float(merged[arg]) for arg in args)
    finite_offset = constant(offset + 0 * sum(coefficients))
    if not args:
        return finite_offset
    if coefficients == (1.0,) and not offset:
        return args[0]
    return Node("linear", tuple(args), Linear(coefficients, finite_offset.value))


def factored(node: Node) -> tuple[float, Node]:
    """Any node as a constant times a node."""
    terms, offset = terms_of(node)
    return terms[0] if len(terms) == 1 and not offset else (1.0, node)


def product(a: Node, b: Node) -> Node:
    for factor, other in ((a, b), (b, a)):
        if factor.op == "constant":
            return linear([(factor.value, other)])
    (a_factor, a), (b_factor, b) = factored(a), factored(b)
    node = Node("square", (a,)) if a == b else Node("product", tuple(sorted((a, b), key=lambda arg: arg.key)))
    return linear([(a_factor * b_factor, node)])


def reciprocal(node: Node) -> Node:
    factor, node = factored(node)
    return linear([(1 / factor, apply("reciprocal", node))])


def power(base: Node, exponent: float) -> Node:
    if exponent < 0:
        return reciprocal(power(base, -exponent))
    if exponent == 0.5:
        return sqrt(base)
    if exponent != int(exponent):
        return apply("power", _not_negative(base), data=Power(exponent))
    if exponent < 2:
        return base if exponent else constant(1.0)
    half = power(base, exponent // 2)
    return product(product(half, half), base) if exponent % 2 else product(half, half)


def _not_negative(node: Node) -> Node:
    if node.op == "constant" and node.value < 0:
        raise PfgenError(f"This takes a root of {node.value:g}. Check the parameters: a variance cannot be negative.")
    return node


def sqrt(node: Node) -> Node:
    return apply("sqrt", _not_negative(node))


def log(node: Node) -> Node:
    factor, inner = factored(node)
    if factor <= 0:
        return apply("log", node)
    if inner.op == "exp":
        return linear([(1.0, inner.args[0])], math.log(factor))
    return linear([(1.0, apply("log", inner))], math.log(factor))


def is_angle(node: Node) -> bool:
    """Whether the node is an angle within one turn by construction."""
    return node.op in ("wrap", "atan2", "phase") or (node.op in ("state", "reading") and node.payload(Leaf).angle)


def wrap(node: Node) -> Node:
    """The angle in [-π, π). A multiple of the step number becomes a phase, which stays exact however long the run."""
    terms, offset = terms_of(node)
    unwrapped: Terms = []
    for coefficient, arg in terms:
        if arg.op == "step":
            unwrapped.append((1.0, leaf("phase", coefficient, -math.pi, math.pi)))
        else:
            whole_turns = arg.op == "wrap" and coefficient == int(coefficient)
            unwrapped.append((coefficient, arg.args[0] if whole_turns else arg))
    node = linear(unwrapped, math.remainder(offset, math.tau))
    return node if is_angle(node) else apply("wrap", node)


def where(condition: Node, if_true: Node, if_false: Node) -> Node:
    if condition.op == "constant":
        return if_true if condition.value else if_false
    if if_true == if_false:
        return if_true
    terms, offset = terms_of(condition)
    if offset == 1 and len(terms) == 1 and terms[0][0] == -1:
        return Node("where", (terms[0][1], if_false, if_true))
    return Node("where", (condition, if_true, if_false))


def rebuilt(node: Node, args: Sequence[Node]) -> Node:
    """The same operation on other arguments."""
    if tuple(args) == node.args:
        return node
    if node.op == "linear":
        coefficients, offset = node.payload(Linear)
        return linear(zip(coefficients, args, strict=True), offset)
    if node.op in ("product", "square"):
        return product(args[0], args[-1])
    return apply(node.op, *args, data=node.data)
