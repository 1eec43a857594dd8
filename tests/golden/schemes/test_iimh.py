"""The float and golden filters of `iimh`, and its blocks."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfgen
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.exact.estimator.estimator import GoldenEstimator
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.schemes import iimh
from pfgen.golden.schemes.exact_base import Weighted
from pfgen.golden.schemes.parts.central_unit import choose
from pfgen.golden.schemes.parts.classifier import classify
from pfgen.golden.schemes.parts.processing_element import held_slots
from pfgen.schemes.iimh import SHARE_FRACTION_BITS
from pfgen.sim.benches.weight_cases import weight_cases
from pfgen.studies.accuracy import mean_ks

ENGINES = pytest.mark.parametrize("engine", [FloatFilter, GoldenFilter], ids=["float", "golden"])


def parents_of(log_weights, engine, scheme="iimh", log_factors=None):
    """Resample particles whose state is their number, and return those numbers as [lane, slot]."""
    design = pfgen.Design("linear", particles=log_weights.size, lanes=len(log_weights), scheme=scheme)
    numbers = np.arange(log_weights.size).reshape(1, *log_weights.shape)
    if engine is FloatFilter:
        resampler = FloatFilter(design).scheme
        weights = np.exp2((log_weights - log_weights.max()).ravel() * LOG_WEIGHT.lsb)
        resampler.select(numbers.reshape(1, -1), weights / weights.sum())
    else:
        resampler = iimh.Golden(design, SimpleNamespace(start=lambda: numbers.reshape(1, -1), informative=True))
        resampler.settings = log_factors or resampler.settings
        summary = GoldenEstimator(design).summarise(numbers, log_weights, observed=True, log_offset=0, flags=0)
        resampler.select(Weighted(numbers, log_weights), summary.totals)
    return resampler.states.reshape(log_weights.shape)


def cases(lanes, slots):
    names = ["ordinary", "equal", "lone", "light_lane", "on_thresholds", "extremes"]
    return dict(zip(names, weight_cases(np.random.default_rng(0), lanes, slots), strict=True))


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
    sums, places = np.array(sums), len(sums) << SHARE_FRACTION_BITS
    choice = choose(sums, np.arange(places))
    shares = sums / sums.sum()
    for chosen in choice:
        np.testing.assert_allclose(np.bincount(chosen, minlength=len(sums)) / places, shares, atol=1.001 / places)
    assert sums[choice].all()
    copies = (choice[:, :, None] == np.arange(len(sums))).sum(axis=0)
    assert np.abs(copies - len(sums) * shares).max() < 1.01


@ENGINES
@pytest.mark.parametrize(("lanes", "slots"), [(1, 101), (4, 8), (16, 9)])
class TestIimhSelection:
    def test_equal_weights_keep_every_particle(self, engine, lanes, slots):
        assert sorted(parents_of(cases(lanes, slots)["equal"], engine).ravel()) == list(range(lanes * slots))

    def test_a_particle_with_all_the_weight_fills_every_pe(self, engine, lanes, slots):
        log_weights = cases(lanes, slots)["lone"]
        assert (parents_of(log_weights, engine) == log_weights.argmax()).all()

    def test_weights_on_the_thresholds_are_median_and_essential(self, engine, lanes, slots):
        log_weights = cases(lanes, slots)["on_thresholds"]
        parents = parents_of(log_weights, engine)
        own, on_lower, on_upper = np.arange(parents.size).reshape(parents.shape), log_weights < 0, log_weights == 0
        assert (parents == own)[on_lower].all()
        assert (parents != own)[on_upper].any(), "all kept their slots, as median particles do"

    def test_a_discarded_particle_has_no_child_unless_it_leads_its_pe(self, engine, lanes, slots):
        log_weights = cases(lanes, slots)["ordinary"]
        weights = np.exp2(log_weights * LOG_WEIGHT.lsb)
        discarded = (weights < 0.49 * weights.mean()) & (weights < weights.max(axis=1, keepdims=True))
        assert discarded.any()
        assert not discarded.ravel()[parents_of(log_weights, engine)].any()


@ENGINES
def test_a_pe_with_no_essential_particle_supplies_its_best_median_one(engine):
    log_weights = np.zeros((2, 256), np.int64)
    log_weights[1] = -64
    log_weights[1, 7] = -50
    parents = parents_of(log_weights, engine)
    assert parents[1].tolist() == list(range(256, 512))
    assert set(parents[0][parents[0] >= 256]) == {256 + 7}
    assert np.mean(parents[0] >= 256) == pytest.approx(1 / 3, abs=0.08)


@pytest.mark.parametrize("particles", [16, 100, 1000])
def test_goldens_mean_of_equal_weights_is_that_weight(particles):
    """Otherwise they would not be on the upper threshold."""
    estimator = GoldenEstimator(pfgen.Design("linear", particles=particles, lanes=2, scheme="iimh", outputs=["mean"]))
    states = np.zeros((1, 2, particles // 2), np.int64)
    for code in range(-256, 0):
        summary = estimator.summarise(states, states[0] + code, observed=True, log_offset=0, flags=0)
        assert summary.totals.log_mean == code


def test_goldens_thresholds_can_change_between_steps():
    log_weights = cases(4, 8)["ordinary"]
    tuned = parents_of(log_weights, GoldenFilter, log_factors=(64, -128))
    assert (tuned == parents_of(log_weights, GoldenFilter, "iimh:t1=2,t2=0.25")).all()
    assert (tuned != parents_of(log_weights, GoldenFilter)).any()


@pytest.mark.parametrize(
    ("lanes", "parameters", "reference"),
    [(1, {"a": 1, "q": 0.1, "r": 4}, 0.12), (4, {"a": 0.99, "q": 1, "r": 1}, 0.066)],
)
def test_golden_is_as_near_the_kalman_posterior_as_the_reference(lanes, parameters, reference):
    design = pfgen.Design("linear", scheme="iimh", lanes=lanes, parameters=parameters, outputs=["mean"])
    assert mean_ks(design, "golden", runs=20, steps=100) <= 1.15 * reference
