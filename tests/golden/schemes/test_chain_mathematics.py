"""Golden's Metropolis-Hastings blocks are near the mathematics."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.golden.schemes.parts.central_unit import choose
from pfgen.golden.schemes.parts.classifier import classify
from pfgen.golden.schemes.parts.discriminator import held_indexes, slack
from pfgen.golden.schemes.parts.parent_draw import draw, parent_indexes
from pfgen.golden.schemes.parts.processing_element import held_slots
from pfgen.schemes.parts.metropolis import (
    SLACK_FRACTION_BITS,
    SLACK_OCTAVE_BITS,
    TOOTH_BITS,
    lane_streams,
    slot_draw_bits,
)


def words(lanes, count):
    return Lfsr(0, lane_streams("test", lanes)).words(count)


def test_a_particle_is_taken_with_the_ratio_of_the_weights():
    slacks = slack(np.arange(1 << (SLACK_FRACTION_BITS + SLACK_OCTAVE_BITS)))
    chance_to_reach = np.bincount(slacks)[::-1].cumsum()[::-1] / len(slacks)
    ratios = 2.0 ** (-np.arange(len(chance_to_reach)) * LOG_WEIGHT.lsb)
    exact = ratios >= 2.0**-SLACK_OCTAVE_BITS
    assert chance_to_reach[0] == 1
    np.testing.assert_allclose(chance_to_reach[exact], ratios[exact], rtol=0.004)
    np.testing.assert_allclose(chance_to_reach, ratios, atol=0.002)


def test_a_chain_holds_each_weight_in_proportion():
    levels = np.array([0, -40, -100, -230])
    kinds = np.random.default_rng(0).integers(len(levels), size=400_000)
    held = held_indexes(levels[kinds], slack(words(1, len(kinds))[0]))
    weights = 2.0 ** (levels * LOG_WEIGHT.lsb)
    np.testing.assert_allclose(np.bincount(kinds[held]) / len(kinds), weights / weights.sum(), rtol=0.03)


@given(st.lists(st.tuples(st.integers(-50, 50), st.integers(0, 30), st.booleans()), min_size=1, max_size=30))
def test_a_chain_moves_exactly_when_an_offered_bid_reaches_it(particles):
    log_weights, slacks, offered = map(np.array, zip(*particles, strict=True))
    held = held_indexes(log_weights, slacks, offered)
    assert held[0] == 0
    for index in range(1, len(held)):
        wins = offered[index] and log_weights[index] + slacks[index] >= log_weights[held[index - 1]]
        assert held[index] == (index if wins else held[index - 1])


def test_a_weight_on_a_threshold_is_in_the_class_above():
    essential, median = classify(np.array([-65, -64, -1, 0, 1]), 0, -64)
    assert essential.tolist() == [False, False, False, True, True]
    assert median.tolist() == [False, True, True, False, False]


def test_a_pe_with_no_essential_particle_holds_its_heaviest():
    log_weights = np.array([-9, -3, -2, -2, -7, -8, -5, -4])
    assert held_slots(log_weights, np.zeros(8, bool), np.full(13, 1000)).tolist() == [2] * 8


@pytest.mark.parametrize(("warm_up", "opening"), [(0, 3), (1, 3), (2, 6), (8, 6)])
def test_a_pe_starts_on_its_heaviest_and_warms_up_on_its_last_slots(warm_up, opening):
    log_weights = np.array([-9, -9, -9, 5, -9, -9, 1, -9])
    held = held_slots(log_weights, log_weights > 0, np.full(1 + warm_up + 8, 1000))
    assert held.tolist() == [opening] * 3 + [3] * 3 + [6] * 2


@given(
    st.sampled_from([2, 4, 8, 16, 32])
    .flatmap(lambda lanes: st.lists(st.integers(0, 2**32) | st.integers(0, 9), min_size=lanes, max_size=lanes))
    .filter(any)
)
def test_every_lane_chooses_pes_in_proportion_to_their_sums(sums):
    sums, places = np.array(sums), len(sums) << TOOTH_BITS
    choice = choose(sums, np.arange(places))
    shares = sums / sums.sum()
    for chosen in choice:
        np.testing.assert_allclose(np.bincount(chosen, minlength=len(sums)) / places, shares, atol=1.001 / places)
    assert sums[choice].all()
    copies = (choice[:, :, None] == np.arange(len(sums))).sum(axis=0)
    assert np.abs(copies - len(sums) * shares).max() < 1.01


@pytest.mark.parametrize("slots", [8, 9, 25, 250, 256, 1023])
def test_slots_are_drawn_evenly(slots):
    counts = np.bincount(draw(np.arange(1 << slot_draw_bits(slots))[None], slots)[0][0])
    assert len(counts) == slots
    assert counts.max() / counts.min() <= 1 + 1 / 256


@pytest.mark.parametrize(("lanes", "slots"), [(1, 25), (4, 8), (8, 9)])
def test_each_chain_draws_from_all_particles_independently(lanes, slots):
    parents = parent_indexes(words(lanes, 100_000), slots)
    assert (np.sort(parents // slots, axis=0) == np.arange(lanes)[:, None]).all(), "two chains read one memory"
    count = lanes * slots
    for chain in parents:
        pairs = np.bincount(chain[::2] * count + chain[1::2], minlength=count**2)
        assert stats.chisquare(pairs).pvalue > 1e-4
