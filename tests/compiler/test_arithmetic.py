import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfgen as pf
from pfgen.compiler.ir import Circuit
from pfgen.compiler.lowering.arithmetic import signed_digits
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.schedule import ops_beneath
from pfgen.formats.fixed_point import signed_width
from pfgen.formats.hard_blocks import MULTIPLIER_BITS
from pfgen.golden.exact.model.kernel import GoldenKernel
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
    assert [found.count("multiply") for found in kinds] == [1, 2, 0]


def test_a_walk_does_not_drift():
    """A bias of a fraction of the last bit would add up over a long log."""
    design = pf.Design("linear", lanes=1, parameters={"q": 0.003**2, "a": 1})
    kernel = GoldenKernel(design)
    kernel.begin(design.encode({}))
    steps = kernel.propose(np.zeros((1, 1, 10**6), dtype=np.int64))[0]
    assert abs(steps.mean()) < 1 / 32
    assert steps.std() * design.datapath.states["x"].lsb == pytest.approx(0.003, rel=0.01)
