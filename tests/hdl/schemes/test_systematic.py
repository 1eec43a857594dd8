"""The blocks of `systematic` equal their golden twins."""

import pytest

from pfgen.sim.benches.schemes.child_weights import check_carried_weights, check_kept_weights


@pytest.mark.parametrize(("slots", "lanes", "interval"), [(10, 2, 3), (8, 16, 1)])
def test_carried_weights(slots, lanes, interval):
    check_carried_weights(slots, lanes, interval)


@pytest.mark.parametrize(("slots", "lanes", "interval"), [(16, 4, 1), (9, 1, 3)])
def test_kept_weights(slots, lanes, interval):
    check_kept_weights(slots, lanes, interval)
