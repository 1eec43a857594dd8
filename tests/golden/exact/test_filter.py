"""The systematic filter, in floating point and in integers, against the Kalman filter."""

import numpy as np
import pytest

from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.kalman import KalmanFilter
from pfgen.golden.reference.linear_gaussian import linear_gaussian
from pfgen.golden.reference.sampling import draw_rows
from pfgen.studies.accuracy import mean_ks

AR1 = {"a": 0.99, "q": 1, "r": 1}
BOTH = pytest.mark.parametrize("kind", [FloatFilter, GoldenFilter])


@pytest.mark.slow_cases("1024-1-", "1024-16-")
@pytest.mark.parametrize(
    ("particles", "lanes", "runs", "limit"),
    [(1024, 1, 100, 0.046), (1024, 4, 100, 0.046), (1024, 16, 100, 0.046), (16_384, 4, 10, 0.013)],
)
def test_goldens_particles_are_near_the_kalman_posterior(particles, lanes, runs, limit):
    design = Design("linear", parameters=AR1, particles=particles, lanes=lanes, outputs="mean")
    assert mean_ks(design, "golden", runs, 100) <= limit


@BOTH
@pytest.mark.parametrize(("particles", "lanes"), [(1000, 1), (1000, 4), (992, 32)])
def test_the_likelihood_is_the_kalman_filters_through_gaps(kind, particles, lanes):
    design = Design("linear", parameters=AR1, particles=particles, lanes=lanes)
    rows = [{} if step % 5 > 2 else row for step, row in enumerate(draw_rows(design.system, 300, 1))]
    ours, exact = kind(design), KalmanFilter(linear_gaussian(design.system))
    errors = [ours.step(row)["log_likelihood"] - exact.step(row).log_likelihood for row in rows]
    assert abs(np.median(errors)) < 0.003
    assert abs(sum(errors)) < 2.5


@BOTH
@pytest.mark.parametrize(("reading", "flags"), [({}, Flags(0)), ({"y": 120}, Flags.LOST)])
def test_a_step_that_tells_nothing_only_moves_the_particles(kind, reading, flags):
    design = Design("linear", parameters={"q": 1e-4, "r": 0.1}, particles=64)
    particle_filter = kind(design)
    particle_filter.step({"y": 0.5})
    states, weights = particle_filter.particles()
    assert weights.std() > 0

    assert particle_filter.step(reading).flags == flags
    moved, kept = particle_filter.particles()
    assert moved == pytest.approx(states, abs=0.06)
    assert np.array_equal(kept, weights)


def test_looking_at_the_particles_changes_nothing():
    design = Design("growth", particles=64)
    watched, left_alone = GoldenFilter(design), GoldenFilter(design)
    for row in draw_rows(design.system, 10, 0):
        watched.particles()
        assert watched.step(row) == left_alone.step(row)
