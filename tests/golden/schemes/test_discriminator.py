"""Golden's Metropolis-Hastings chain is near the mathematics."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.golden.schemes.parts.discriminator import exponential, held_indexes
from pfgen.schemes.parts.metropolis import EXPONENTIAL_FRACTION_BITS, EXPONENTIAL_OCTAVE_BITS


def test_a_particle_is_taken_with_the_ratio_of_the_weights():
    exponentials = exponential(np.arange(1 << (EXPONENTIAL_FRACTION_BITS + EXPONENTIAL_OCTAVE_BITS)))
    chance_to_reach = np.bincount(exponentials)[::-1].cumsum()[::-1] / len(exponentials)
    ratios = 2.0 ** (-np.arange(len(chance_to_reach)) * LOG_WEIGHT.lsb)
    exact = ratios >= 2.0**-EXPONENTIAL_OCTAVE_BITS
    assert chance_to_reach[0] == 1
    np.testing.assert_allclose(chance_to_reach[exact], ratios[exact], rtol=0.004)
    np.testing.assert_allclose(chance_to_reach, ratios, atol=0.002)


def test_a_chain_holds_each_weight_in_proportion():
    levels = np.array([0, -40, -100, -230])
    kinds = np.random.default_rng(0).integers(len(levels), size=400_000)
    held = held_indexes(levels[kinds], exponential(Lfsr(0, ["test 0"]).words(len(kinds))[0]))
    weights = 2.0 ** (levels * LOG_WEIGHT.lsb)
    np.testing.assert_allclose(np.bincount(kinds[held]) / len(kinds), weights / weights.sum(), rtol=0.03)


@given(st.lists(st.tuples(st.integers(-50, 50), st.integers(0, 30), st.booleans()), min_size=1, max_size=30))
def test_a_chain_moves_exactly_when_an_offered_bid_reaches_it(particles):
    log_weights, exponentials, offered = map(np.array, zip(*particles, strict=True))
    held = held_indexes(log_weights, exponentials, offered)
    assert held[0] == 0
    for index in range(1, len(held)):
        wins = offered[index] and log_weights[index] + exponentials[index] >= log_weights[held[index - 1]]
        assert held[index] == (index if wins else held[index - 1])
