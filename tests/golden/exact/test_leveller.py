"""Levelled weights against the log-likelihoods that they stand for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax

from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.exact.model.leveller import Leveller

NO_WEIGHT = -(2**50)
NATS = LOG_WEIGHT.lsb * np.log(2)


@given(st.integers(0, 2**32 - 1), st.floats(-1e9, 1e9), st.floats(0, 6), st.sampled_from([1, 4]))
def test_shares_and_total_are_exact_at_any_size_and_spread(seed, size, sharpness, lanes):
    rng = np.random.default_rng(seed)
    codes = np.rint((size - 10**sharpness * rng.normal(size=(lanes, 1000)) ** 2) / NATS).astype(np.int64)
    codes[rng.random(codes.shape) < 0.3] = NO_WEIGHT
    leveller = Leveller(NO_WEIGHT)
    weights = np.hstack([leveller(part) for part in np.split(codes, [1, 400], axis=1)])
    assert LOG_WEIGHT.lowest <= weights.min() <= weights.max() <= LOG_WEIGHT.highest
    assert softmax(weights * NATS) == pytest.approx(softmax((codes - codes.max()) * NATS), abs=1e-7)
    assert logsumexp((weights + leveller.taken_off - codes.max()) * NATS) == pytest.approx(
        logsumexp((codes - codes.max()) * NATS), abs=1e-6
    )
    assert not leveller.saturated


def test_particles_that_are_all_ruled_out_stay_at_the_floor():
    leveller = Leveller(NO_WEIGHT)
    assert (leveller(np.full((2, 8), NO_WEIGHT)) == LOG_WEIGHT.lowest).all()
    assert leveller.taken_off == 0


def test_running_out_of_room_is_flagged():
    leveller = Leveller(NO_WEIGHT)
    assert leveller(10**6 * np.arange(40)[None]).max() <= LOG_WEIGHT.highest
    assert leveller.saturated
