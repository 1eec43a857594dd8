from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfgen as pf
from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.ir import Circuit
from pfgen.compiler.lowering.arithmetic import long_product, signed_digits
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.lowering.function_table import function_table
from pfgen.compiler.schedule import ops_beneath
from pfgen.formats.fixed_point import signed_width
from pfgen.formats.hard_blocks import MULTIPLIER_BITS
from pfgen.golden.exact.model.operators import Runner
from pfgen.models import BUILT_IN

CODES = np.arange(-1024, 1024)


def programs(design):
    return [getattr(design.datapath, name) for name in ("start", "proposal", "weight", "shared")]


@given(st.floats(1, 1000), st.integers(4, 30))
def test_signed_digits_are_few_and_close(factor, bits):
    digits = signed_digits(factor, 2.0**-bits)
    assert sum(digits) == pytest.approx(factor, rel=2.0**-bits)
    assert len(digits) <= bits / 1.5 + 1


@given(st.sampled_from([0.25, -0.25, 0.3]), st.floats(-40, 40), st.integers(-3, 6), st.booleans())
def test_rounding_stays_within_its_error(scale, offset, bits, exactly):
    source = ("state", "x")
    value = Fixed(Circuit().input(source, -1024, 1023, shared=False), scale, offset).rounded(bits, exactly=exactly)
    codes = Runner(ops_beneath([value.op]))({source: CODES})[value.op]
    assert value.offset == 0
    assert (codes.min(), codes.max()) == (value.op.low, value.op.high)
    assert (
        np.abs(codes * value.scale - (CODES * scale + offset)).max()
        <= value.error + 1e-9
        <= 1.1 * abs(value.scale) + abs(scale)
    )


@pytest.mark.parametrize("bits", [18, 32])
@pytest.mark.parametrize("model", BUILT_IN)
def test_every_product_fits_one_multiplier(model, bits):
    products = [op for p in programs(pf.Design(model, bits=bits)) for op in p.slots if op.kind == "multiply"]
    assert max(signed_width(arg.low, arg.high) for op in products for arg in op.args) <= MULTIPLIER_BITS


def test_growths_nonlinearity_is_one_table_and_its_cosine_is_shared():
    _, proposal, weight, shared = programs(pf.Design("growth"))
    kinds = [[op.kind for op in program.slots] for program in (proposal, weight, shared)]
    assert [found.count("look_up") for found in kinds] == [1, 0, 1]
    assert [found.count("multiply") for found in kinds] == [0, 2, 0]


@pytest.mark.parametrize(
    ("model", "multipliers", "latency"),
    [("growth", 2, 12), ("constant_velocity", 2, 14), ("range_odometry", 5, 26), ("bearings", 7, 37)],
)
def test_a_lane_stays_lean(model, multipliers, latency):
    design = pf.Design(model)
    assert sum(op.kind == "multiply" for program in programs(design) for op in program.slots) <= multipliers
    assert design.datapath.latency <= latency


@pytest.mark.parametrize(("model", "period", "latency"), [("growth", 298, 338), ("constant_velocity", 297, 343)])
def test_the_benchmarks_take_no_more_clocks_or_bits_than_in_version_0_1(model, period, latency):
    design = pf.Design(model)
    assert design.cycles_per_step <= period
    assert design.latency_cycles <= latency
    assert {stored.width for stored in design.datapath.states.values()} == {18}


@given(st.integers(2, 50), st.integers(2, 50), st.integers(0, 60))
def test_a_long_product_stays_within_its_error(a_bits, b_bits, dropped):
    circuit, rng = Circuit(), np.random.default_rng(0)
    ends = {("state", name): (-(2**bits), 2**bits - 1) for name, bits in (("a", a_bits), ("b", b_bits))}
    a, b = (Fixed(circuit.input(source, *end, shared=False)) for source, end in ends.items())
    product = long_product(a, b, 2.0**dropped)
    sources = {source: np.append(rng.integers(*end, 50), end) for source, end in ends.items()}
    codes = Runner(ops_beneath([product.op]))(sources)[product.op] + np.zeros(52, dtype=np.int64)
    for code, x, y in zip(codes.tolist(), *(row.tolist() for row in sources.values()), strict=True):
        assert abs(code * Fraction(product.scale) + Fraction(product.offset) - x * y) <= product.error * (1 + 1e-9)
    assert product.error <= 8 * max(2.0**dropped, 2.0 ** (a_bits + b_bits - 55))


@given(st.integers(-(2**11), 2**10), st.integers(1, 2**10), st.integers(-8, 0), st.integers(1, 7))
def test_a_small_product_is_exact_without_a_multiplier(a_low, a_span, b_low, b_high):
    circuit, ends = Circuit(), {("state", "a"): (a_low, a_low + a_span), ("state", "b"): (b_low, b_high)}
    product = long_product(*(Fixed(circuit.input(source, *end, shared=False)) for source, end in ends.items()), 64.0)
    a, b = np.meshgrid(*(np.arange(low, high + 1) for low, high in ends.values()))
    ops = ops_beneath([product.op])
    codes = Runner(ops)(dict(zip(ends, (a, b), strict=True)))
    assert (codes[product.op] * product.scale + product.offset == a * b).all()
    assert all(op.low <= np.min(codes[op]) and np.max(codes[op]) <= op.high for op in ops)
    assert all(op.kind != "multiply" for op in ops)


@given(st.floats(0.5, 6), st.floats(-3, 3), st.integers(5, 18), st.integers(12, 15))
def test_an_interpolated_table_keeps_to_its_range_and_its_error_at_every_code(rate, slope, accuracy_bits, bits):
    def function(x):
        return np.sin(rate * x) + slope * x

    source, step, codes = ("state", "x"), 2.0**-bits, np.arange(-(2**bits), 2**bits)
    x = Fixed(Circuit().input(source, -(2**bits), 2**bits - 1, shared=False), step)
    need = Need(2.0 ** -(accuracy_bits + 2), 2.0**-accuracy_bits, typical=4.0)
    table = function_table(function, x, (-1, 1), Need(step, step), need, 1.0).value
    ops = ops_beneath([table.op])
    found = Runner(ops)({source: codes})
    errors = found[table.op] * table.scale + table.offset - function(codes * step)
    assert all(op.low <= np.min(found[op]) and np.max(found[op]) <= op.high for op in ops)
    assert np.abs(errors).max() <= min(table.error, 2 * need.accuracy)
    assert abs(errors.mean()) <= need.accuracy / 4


@pytest.mark.parametrize(
    ("function", "low", "high", "need"),
    [
        (np.exp, -40, 40, Need(2.0**-14, 2.0**-12, relative=2.0**-12)),
        (np.log, 0.001, 1000, Need(2.0**-26, 2.0**-24)),
        (np.sin, -4, 4, Need(2.0**-32, 2.0**-30)),
        (lambda x: np.tanh(x - 300), -1000, 1000, Need(2.0**-14, 2.0**-12)),
    ],
    ids=["relative", "octaves", "curves", "a narrow feature"],
)
def test_a_table_meets_its_need_up_to_its_ceiling(function, low, high, need):
    source, step = ("state", "x"), 2.0**-30
    x = Fixed(Circuit().input(source, round(low / step), round(high / step), shared=False), step)
    need = replace(need, typical=1.0)
    table = function_table(function, x, (low, high), Need(step, step), need, 1.0)
    codes = np.random.default_rng(0).integers(x.op.low, x.op.high, 10**5)
    found = Runner(ops_beneath([table.value.op]))({source: codes})[table.value.op] * table.value.scale
    exact = function(codes * step)
    errors = np.abs(found + table.value.offset - exact)
    assert table.is_accurate
    assert (errors <= 2 * need.allowed(exact))[np.abs(exact) < need.ceiling / 2].all()
    assert errors.max() <= table.value.error
