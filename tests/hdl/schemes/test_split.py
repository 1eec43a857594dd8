"""The blocks of `split` equal their golden twins."""

import pytest

from pfgen.sim.benches.schemes.particle_set import check_particle_set


@pytest.mark.parametrize("particles", [32, 33, 150])
def test_particle_set(particles):
    check_particle_set(particles)
