"""The blocks of `network` equal their golden twins."""

import pytest

from pfgen.sim.benches.schemes.neighbour_choice import check_neighbour_choice


@pytest.mark.parametrize(("rule", "degree"), [("greedy", 7), ("stochastic", 2), ("weighted", 5), ("weighted", 8)])
def test_neighbour_choice(rule, degree):
    check_neighbour_choice(rule, degree)
