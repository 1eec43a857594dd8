"""The blocks of `imh` equal their golden twins."""

import pytest

from pfgen.sim.benches.schemes.parent_draw import check_parent_draw


@pytest.mark.parametrize(("slots", "lanes", "interval"), [(16, 4, 1), (25, 1, 3), (9, 32, 11)])
def test_parent_draw(slots, lanes, interval):
    check_parent_draw(slots, lanes, interval)
