"""The integer arithmetic of systematic resampling is near the mathematics."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.search_keys import carried_weights, cumulate, search, source_lanes, targets
from pfgen.schemes.parts.search_keys import UNIFORM_BITS, Keys

SLOTS = st.integers(8, 300) | st.sampled_from([8, 256, 1024, 1000])
UNIFORMS = st.integers(0, 2**UNIFORM_BITS - 1) | st.sampled_from([0, 2**UNIFORM_BITS - 1])


def children(log_weights, uniform):
    """How many children each of one lane's particles gets."""
    keys = Keys(len(log_weights))
    sums = cumulate(keys, scale(log_weights[np.newaxis]))
    return np.bincount(search(sums, targets(keys, sums[:, -1], uniform))[0], minlength=keys.slots)


def shares(log_weights):
    weights = np.exp2((log_weights - log_weights.max()) * LOG_WEIGHT.lsb)
    return len(weights) * weights / weights.sum()


@given(SLOTS, st.sampled_from([1, 100, 1000, 60_000]), UNIFORMS, st.integers(0, 2**32))
def test_each_particle_gets_its_share_of_children_to_within_one(slots, spread, uniform, seed):
    log_weights = np.random.default_rng(seed).integers(-spread, spread, size=slots)
    expected = shares(log_weights)
    assert np.all(np.abs(children(log_weights, uniform) - expected) < 1.1 + 0.002 * expected)


@given(SLOTS, UNIFORMS, st.data())
def test_a_particle_without_weight_has_no_children(slots, uniform, data):
    heavy = data.draw(st.sampled_from([0, 1, slots // 2, slots - 2, slots - 1]))
    log_weights = np.where(np.arange(slots) == heavy, data.draw(st.integers(-300, 300)), LOG_WEIGHT.lowest)
    assert children(log_weights, uniform)[heavy] == slots


@pytest.mark.parametrize("slots", [8, 13, 250, 256])
def test_expected_children_are_proportional_to_weight(slots):
    log_weights = np.random.default_rng(slots).integers(-300, 0, size=slots)
    mean = np.mean([children(log_weights, uniform) for uniform in range(64, 2**UNIFORM_BITS, 128)], axis=0)
    assert mean == pytest.approx(shares(log_weights), abs=0.03)


def test_the_largest_lane_fits_the_arithmetic():
    log_weights = np.random.default_rng(0).integers(-200, 0, size=65_535)
    assert np.abs(children(log_weights, 12_345) - shares(log_weights)).max() < 1.1


@given(SLOTS)
def test_the_reciprocal_is_the_sum_of_its_terms(slots):
    keys = Keys(slots)
    assert sum(keys.reciprocal_terms) == keys.reciprocal
    assert (len(keys.reciprocal_terms) == 1) == (slots.bit_count() == 1)


@pytest.mark.parametrize("slots", [8, 100, 256])
def test_carried_weights_are_each_lanes_log_mean_without_bias(slots):
    rng = np.random.default_rng(slots)
    keys = Keys(slots)
    errors = []
    for _ in range(300):
        log_weights = rng.integers(-2000, 2000, size=(4, 1)) + rng.integers(300, size=(4, slots))
        lane_means = np.logaddexp2.reduce(log_weights * LOG_WEIGHT.lsb, axis=1) - np.log2(slots)
        mean = np.logaddexp2.reduce(lane_means) - 2
        carried = carried_weights(keys, cumulate(keys, scale(log_weights))[:, -1], LOG_WEIGHT.encode(mean))
        errors.append(carried - (lane_means - mean) / LOG_WEIGHT.lsb)
    assert np.abs(errors).max() < 2
    assert abs(np.mean(errors)) < 0.1


def test_every_lane_takes_equally_from_all_lanes():
    sources = source_lanes(4, 8)
    assert np.all(np.sort(sources, axis=0) == np.arange(4)[:, np.newaxis])
    assert np.all(np.sort(sources, axis=1) == np.repeat(np.arange(4), 2))
