"""The blocks of `disturbance` equal their golden twins."""

import pytest

from pfgen.design import Design
from pfgen.sim.benches.schemes.sample_size import check_sample_size
from pfgen.sim.benches.schemes.top_keeper import check_top_keeper


def test_sample_size():
    check_sample_size(20, 4)


@pytest.mark.parametrize(("fewest", "most"), [(3, 3), (1, 4)])
def test_top_keeper(fewest, most):
    check_top_keeper(Design("linear", particles=18, lanes=1), fewest, most)
