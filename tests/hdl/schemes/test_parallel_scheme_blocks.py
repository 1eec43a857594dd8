import pytest

from pfgen.design import Design
from pfgen.sim.benches.schemes.neighbour_choice import check_neighbour_choice
from pfgen.sim.benches.schemes.particle_set import check_particle_set
from pfgen.sim.benches.schemes.reweigher import check_reweigher
from pfgen.sim.benches.schemes.sample_size import check_sample_size
from pfgen.sim.benches.schemes.top_keeper import check_top_keeper


@pytest.mark.parametrize(("rule", "degree"), [("greedy", 7), ("stochastic", 2), ("weighted", 5), ("weighted", 8)])
def test_neighbour_choice(rule, degree):
    check_neighbour_choice(rule, degree)


@pytest.mark.parametrize("particles", [32, 33, 150])
def test_particle_set(particles):
    check_particle_set(particles)


def test_sample_size():
    check_sample_size(20, 4)


def test_reweigher():
    check_reweigher(2)


@pytest.mark.parametrize(("fewest", "most"), [(3, 3), (1, 4)])
def test_top_keeper(fewest, most):
    check_top_keeper(Design("linear", particles=18, lanes=1), fewest, most)
