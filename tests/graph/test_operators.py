"""Each operator's record is whole and true, and no pass has a default for one that has none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from pfgen.compiler import ir, schedule
from pfgen.compiler.analysis.one_variable import OneVariable
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.compiler.lowering.lower import BUILDERS
from pfgen.golden.exact.model import operators as golden
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node
from pfgen.graph.operators import OPERATORS, Lowering, bounds_of
from pfgen.graph.payloads import Linear, Power, StudentTail
from pfgen.graph.precision import Tolerance
from pfgen.hdl.model import operators as hdl

X = algebra.leaf("state", "x", -1, 1)
PAYLOADS = {"power": Power(1.7), "student_tail": StudentTail(3.0)}
FUNCTIONS = [op for op, record in OPERATORS.items() if record.lowering is Lowering.FUNCTION_TABLE and op != "curve"]
DOMAINS = {
    "student_tail": (0.001, 0.999),
    **dict.fromkeys(("log", "gammaln", "reciprocal", "sqrt", "power"), (0.01, 9)),
}


def value_of(op, points):
    return Evaluator([Node(op, (X,), PAYLOADS.get(op, ()))])({X.source: points})[0]


def test_the_compiler_builds_every_lowering():
    assert set(BUILDERS) == set(Lowering) == {record.lowering for record in OPERATORS.values()} - {None}


def test_the_schedule_golden_and_hdl_cover_every_integer_operation():
    assert set(schedule.COSTS) == ir.KINDS
    assert {*golden.FUNCTIONS, *golden.READERS} == ir.KINDS - {"stored"}  # Only hardware has that.
    assert {*hdl.LOGIC, *hdl.BLOCKS} == ir.KINDS - {"constant", "input"}


@pytest.mark.parametrize(
    "a_pass",
    [
        lambda node: Evaluator([node]),
        lambda node: OneVariable([X, node]),
        lambda node: Ranges([X, node], OneVariable([])),
        lambda node: algebra.apply(node.op, X),
        lambda node: ir.Circuit().make(node.op, (), 0, 1),
    ],
)
def test_an_unknown_operator_raises(a_pass):
    with pytest.raises(NotImplementedError, match="erf"):
        a_pass(Node("erf", (X,)))


def test_a_payload_of_the_wrong_type_raises():
    with pytest.raises(TypeError, match="Leaf"):
        X.payload(Linear)


@given(st.sampled_from(FUNCTIONS), st.floats(0, 1), st.floats(0, 1))
def test_a_functions_bounds_hold_its_values(op, a, b):
    ends = np.interp(sorted([a, b]), [0, 1], DOMAINS.get(op, (-9, 9)))
    low, high = bounds_of(Node(op, (X,), PAYLOADS.get(op, ())), [tuple(ends)])
    values = value_of(op, np.linspace(*ends, 200))
    assert low - 1e-9 <= values.min() <= values.max() <= high + 1e-9


@pytest.mark.parametrize("op", FUNCTIONS)
def test_the_precision_that_a_function_asks_for_is_enough(op):
    node, points = Node(op, (X,), PAYLOADS.get(op, ())), np.linspace(*DOMAINS.get(op, (-9, 9)), 200)
    values = value_of(op, points)
    (asked,) = OPERATORS[op].precision(node, Tolerance(1e-6, 1e-5), values, points)
    assert np.abs(value_of(op, points + asked.accuracy) - values).max() <= 1e-5


def test_the_log_of_i0_does_not_overflow():
    assert value_of("log_i0", np.array([-2.0, 0, 5])) == pytest.approx(np.log(special.i0([2, 0, 5])))
    assert value_of("log_i0", 1e6) == pytest.approx(1e6 - np.log(2 * np.pi * 1e6) / 2, abs=1e-6)
