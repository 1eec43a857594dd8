"""One record for each operator: its value, its bounds, the precision that it asks for, and how it is built.

docs/internals/adding-an-operator.md says how to add one.
"""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.graph import intervals, precision, values
from pfgen.graph.node import Node
from pfgen.graph.payloads import Cell, Curve, Leaf, Pixel, Power, Tally


class Lowering(enum.Enum):
    """The circuits that the compiler can make of a node."""

    CONSTANT = enum.auto()
    VARIABLE = enum.auto()
    PRESENCE = enum.auto()
    STEP_COUNTER = enum.auto()
    PHASE_ACCUMULATOR = enum.auto()
    TERM_COUNTER = enum.auto()
    GAUSSIAN_DRAW = enum.auto()
    UNIFORM_DRAW = enum.auto()
    COIN_TOSS = enum.auto()
    SUM = enum.auto()
    PRODUCT = enum.auto()
    FUNCTION_TABLE = enum.auto()
    CORDIC = enum.auto()
    WRAP = enum.auto()
    FLOOR = enum.auto()
    MAGNITUDE = enum.auto()
    MINIMUM = enum.auto()
    MAXIMUM = enum.auto()
    COMPARISON = enum.auto()
    SELECTION = enum.auto()
    CLIPPED_SCORE = enum.auto()
    LOOK_UP = enum.auto()
    INTERPOLATION = enum.auto()
    CELL = enum.auto()
    ITEM_OF_SET = enum.auto()
    COUNT = enum.auto()
    ACCUMULATOR = enum.auto()
    TALLY = enum.auto()
    PIXEL_CHANNEL = enum.auto()
    PIXEL_BIN = enum.auto()
    FIRST_HISTOGRAM = enum.auto()


@dataclass(frozen=True)
class Operator:
    value: Callable[..., Any] | None
    """From the node and its arguments' values. None for a leaf whose value comes from outside."""
    bounds: intervals.Rule
    precision: precision.Rule
    lowering: Lowering | None
    """None for what is never built on its own."""
    continuous: bool = False
    """Whether it can be a part of one table, with other continuous operators of the same variable."""
    has_pole: Callable[[float, float], bool] | None = None
    """Whether it has no finite value somewhere between these two arguments."""


def _leaf(lowering: Lowering | None) -> Operator:
    return Operator(None, intervals.leaf, precision.same, lowering)


def _function(
    value: Callable[[Node, Any], Any],
    slope: Callable[[Node, Any, Any], Any],
    bounds: intervals.Rule | None = None,
    has_pole: Callable[[float, float], bool] | None = None,
    *,
    steep_near_zero: bool = False,
) -> Operator:
    """A continuous function of one argument, built as a table. Without `bounds` it must be monotonic."""
    bounds = bounds or intervals.monotonic(value)
    rule = precision.through_slope(slope, steep_near_zero=steep_near_zero or has_pole is not None)
    return Operator(value, bounds, rule, Lowering.FUNCTION_TABLE, True, has_pole)


def _monotonic(value: Callable[..., Any], rule: precision.Rule, lowering: Lowering, **traits: Any) -> Operator:
    return Operator(value, intervals.monotonic(value), rule, lowering, **traits)


def _even(value: Callable[[Node, Any], Any], rule: precision.Rule, lowering: Lowering) -> Operator:
    return Operator(value, intervals.even(value), rule, lowering, continuous=True)


def _reaches_zero(low: float, high: float) -> bool:
    return low <= 0 <= high


def _not_positive(low: float, high: float) -> bool:
    return low <= 0


_LEAVES = {
    "constant": Operator(
        lambda node: node.value, lambda node: (node.value, node.value), precision.same, Lowering.CONSTANT
    ),
    "state": _leaf(Lowering.VARIABLE),
    "reading": _leaf(Lowering.VARIABLE),
    "tunable": _leaf(Lowering.VARIABLE),
    "value": _leaf(Lowering.VARIABLE),
    "mean": _leaf(Lowering.VARIABLE),
    "log_likelihood": _leaf(Lowering.VARIABLE),
    "parameter": _leaf(None),
    "present": _leaf(Lowering.PRESENCE),
    "step": _leaf(Lowering.STEP_COUNTER),
    "phase": _leaf(Lowering.PHASE_ACCUMULATOR),
    "normal": _leaf(Lowering.GAUSSIAN_DRAW),
    "uniform": _leaf(Lowering.UNIFORM_DRAW),
    "coin": _leaf(Lowering.COIN_TOSS),
    "frame": _leaf(None),
    "first_frame": _leaf(None),
    "index": Operator(
        lambda node: np.arange(node.payload(Leaf).name, dtype=float)[:, None],
        intervals.leaf,
        precision.same,
        Lowering.TERM_COUNTER,
    ),
}

_ARITHMETIC = {
    "linear": Operator(values.linear, intervals.linear, precision.linear, Lowering.SUM, continuous=True),
    "product": Operator(lambda node, a, b: a * b, intervals.product, precision.product, Lowering.PRODUCT, True),
    "square": _even(lambda node, a: a * a, precision.square, Lowering.PRODUCT),
    "abs": _even(lambda node, a: np.abs(a), precision.same, Lowering.MAGNITUDE),
    "minimum": _monotonic(lambda node, a, b: np.minimum(a, b), precision.same, Lowering.MINIMUM, continuous=True),
    "maximum": _monotonic(lambda node, a, b: np.maximum(a, b), precision.same, Lowering.MAXIMUM, continuous=True),
    "atan2": Operator(lambda node, y, x: np.arctan2(y, x), intervals.atan2, precision.atan2, Lowering.CORDIC),
    "standardised": Operator(lambda node, a: a, intervals.score, precision.score, Lowering.CLIPPED_SCORE),
}

_FUNCTIONS = {
    "reciprocal": _function(
        lambda node, a: np.divide(1.0, a), lambda node, a, value: value * value, intervals.reciprocal, _reaches_zero
    ),
    "power": _function(
        lambda node, a: np.power(np.maximum(a, 0.0), node.payload(Power).exponent),
        lambda node, a, value: node.payload(Power).exponent * np.divide(value, a),
        steep_near_zero=True,
    ),
    "sqrt": _function(
        lambda node, a: np.sqrt(np.maximum(a, 0.0)),
        lambda node, a, value: np.divide(value, 2 * a),
        steep_near_zero=True,
    ),
    "exp": _function(lambda node, a: np.exp(a), lambda node, a, value: value),
    "log": _function(lambda node, a: np.log(a), lambda node, a, value: np.divide(1.0, a), intervals.log, _not_positive),
    "sin": _function(lambda node, a: np.sin(a), lambda node, a, value: 1.0, intervals.wave(crest=math.pi / 2)),
    "cos": _function(lambda node, a: np.cos(a), lambda node, a, value: 1.0, intervals.wave(crest=0.0)),
    "tanh": _function(lambda node, a: np.tanh(a), lambda node, a, value: 1.0),
    "sinc": _function(lambda node, a: np.sinc(a), lambda node, a, value: 1.4, intervals.sinc),
    "gammaln": _function(
        lambda node, a: values.special("gammaln")(a),
        lambda node, a, value: np.abs(np.log(a)) + np.divide(1.0, a),
        intervals.gammaln,
        _not_positive,
    ),
    "log_i0": _function(values.log_i0, lambda node, a, value: 1.0, intervals.even(values.log_i0)),
    "student_tail": _function(values.student_tail, lambda node, a, value: np.divide(1 + value, a)),
    "curve": _function(
        lambda node, a: node.payload(Curve).function(a),
        values.curve_slope,
        lambda node, a: (node.payload(Curve).low, node.payload(Curve).high),
    ),
    "quantile": Operator(values.quantile, lambda node, *args: (-math.inf, math.inf), precision.same, None),
}

_JUMPS = {
    "wrap": Operator(lambda node, a: values.wrap_angle(a), intervals.wrap, precision.same, Lowering.WRAP),
    "floor": _monotonic(lambda node, a: np.floor(a), precision.indexes, Lowering.FLOOR),
    "positive": _monotonic(lambda node, a: (a > 0) * 1.0, precision.comparison, Lowering.COMPARISON),
    "where": Operator(
        lambda node, condition, a, b: np.where(condition > 0.5, a, b),
        intervals.choice,
        precision.choice,
        Lowering.SELECTION,
    ),
}

_TABLES_AND_SUMS = {
    "entry": Operator(values.entry, intervals.table, precision.indexes, Lowering.LOOK_UP),
    "interpolate": Operator(values.interpolate, intervals.table, precision.interpolate, Lowering.INTERPOLATION),
    "item": Operator(values.item, intervals.choice, precision.choice, Lowering.ITEM_OF_SET),
    "cell": Operator(
        lambda node, *positions: node.payload(Cell).table.read(positions),
        lambda node, *positions: (0, node.payload(Cell).table.top_code),
        precision.cell,
        Lowering.CELL,
    ),
    "count": _monotonic(lambda node, *present: sum(present), precision.same, Lowering.COUNT),
    "total": Operator(values.total, intervals.total, precision.total, Lowering.ACCUMULATOR),
    "tally": Operator(
        lambda node, bins: values.count_earlier(bins, node.payload(Tally).bins),
        lambda node, bins: (0, node.payload(Tally).terms - 1),
        precision.indexes,
        Lowering.TALLY,
    ),
    "pixel": Operator(values.pixel, lambda node, frame, row, column: frame, precision.indexes, Lowering.PIXEL_CHANNEL),
    "pixel_bin": Operator(
        values.pixel_bin,
        lambda node, *args: (0, node.payload(Pixel).shape.bins - 1),
        precision.indexes,
        Lowering.PIXEL_BIN,
    ),
    "first_count": Operator(values.first_count, intervals.first_count, precision.indexes, Lowering.FIRST_HISTOGRAM),
}

OPERATORS: Mapping[str, Operator] = _LEAVES | _ARITHMETIC | _FUNCTIONS | _JUMPS | _TABLES_AND_SUMS


def operator_of(node: Node) -> Operator:
    """Every pass finds its rule here, so none can fall into a default."""
    if node.op not in OPERATORS:
        raise NotImplementedError(f"The operator {node.op!r} has no record in pfgen.graph.operators.")
    return OPERATORS[node.op]


def bounds_of(node: Node, args: list[intervals.Bounds]) -> intervals.Bounds:
    with np.errstate(all="ignore"):
        return operator_of(node).bounds(node, *args)
