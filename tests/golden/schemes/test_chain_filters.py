"""The float and golden filters of imh and iimh."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import pfgen
from pfgen.formats.estimate import Flags
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.analysis.metrics import rmse
from pfgen.golden.exact.estimator.estimator import GoldenEstimator
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.sampling import draw_rows
from pfgen.golden.schemes import iimh
from pfgen.golden.schemes.exact_base import Weighted
from pfgen.sim.benches.weight_cases import weight_cases
from pfgen.studies.accuracy import mean_ks

ENGINES = pytest.mark.parametrize("engine", [FloatFilter, GoldenFilter], ids=["float", "golden"])
SCHEMES = pytest.mark.parametrize("scheme", ["imh", "iimh"])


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
        resampler.log_factors = log_factors or resampler.log_factors
        summary = GoldenEstimator(design).summarise(numbers, log_weights, observed=True, log_offset=0, flags=0)
        resampler.select(Weighted(numbers, log_weights), summary.scaled, summary.totals)
    return resampler.states.reshape(log_weights.shape)


def cases(lanes, slots):
    names = ["ordinary", "equal", "lone", "light_lane", "on_thresholds", "extremes"]
    return dict(zip(names, weight_cases(np.random.default_rng(0), lanes, slots), strict=True))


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


@ENGINES
@SCHEMES
def test_a_step_with_no_observation_adds_no_resampling_noise(engine, scheme):
    design = pfgen.Design("linear", particles=64, scheme=scheme, parameters={"q": 1e-4, "start_var": 100, "r": 100})
    tracker = engine(design)
    tracker.step({"y": 0})
    before = tracker.particles()[0]
    estimate = tracker.step({})
    np.testing.assert_allclose(tracker.particles()[0], before, atol=0.06)
    assert (estimate["ess"], estimate["log_likelihood"]) == (pytest.approx(64, rel=0.01), 0)


@ENGINES
@SCHEMES
def test_a_lost_step_is_a_prediction(engine, scheme):
    tracker = engine(pfgen.Design("linear", scheme=scheme, parameters={"start_mean": 5}))
    estimate = tracker.step({"y": -120})
    assert estimate.flags == Flags.LOST
    assert (estimate["x"], estimate["x_sd"]) == pytest.approx((5, math.sqrt(6)), abs=0.3)
    assert tracker.step({"y": 6})["x"] == pytest.approx(6, abs=0.3)


@ENGINES
@pytest.mark.parametrize(("row", "proposals"), [({}, 64), ({"proposals": 100}, 100), ({"proposals": 256}, 256)])
def test_imh_weighs_all_of_a_steps_proposals(engine, row, proposals):
    design = pfgen.Design("linear", particles=64, scheme="imh:burn_in=5,max_proposals=256", parameters={"r": 4000})
    tracker = engine(design)
    estimate = tracker.step({"y": 0, **row})
    assert estimate["ess"] == pytest.approx(proposals + 4 * 5, rel=0.01)
    assert estimate["log_likelihood"] == pytest.approx(-math.log(math.tau * 4006) / 2, abs=0.02)
    assert tracker.particles()[0].shape == (1, 64)


@pytest.mark.parametrize(
    ("scheme", "lanes", "parameters", "reference"),
    [
        ("imh", 1, {"a": 0.99, "q": 1, "r": 1}, 0.056),
        ("imh", 4, {"a": 1, "q": 0.1, "r": 4}, 0.055),
        ("iimh", 1, {"a": 1, "q": 0.1, "r": 4}, 0.120),
        ("iimh", 4, {"a": 0.99, "q": 1, "r": 1}, 0.066),
    ],
)
def test_golden_is_as_near_the_kalman_posterior_as_the_reference(scheme, lanes, parameters, reference):
    design = pfgen.Design("linear", scheme=scheme, lanes=lanes, parameters=parameters, outputs=["mean"])
    assert mean_ks(design, "golden", runs=20, steps=100) <= 1.15 * reference


def test_imh_follows_a_bearing_across_pi_as_well_as_systematic():
    design = pfgen.Design("bearings", outputs=["mean"])
    logs = [list(draw_rows(design.system, 60, seed)) for seed in range(12)]
    truth = np.array([[row["true_bearing"] for row in log] for log in logs])
    assert (np.abs(np.diff(truth)) > math.pi).any(axis=1).mean() > 0.5

    def error(scheme):
        trackers = [GoldenFilter(design.replace(scheme=scheme, seed=seed)) for seed in range(len(logs))]
        means = [tracker.step(row)["bearing"] for tracker, log in zip(trackers, logs, strict=True) for row in log]
        return rmse(means, truth.ravel(), angle=True)

    assert error("imh") == pytest.approx(error("systematic"), rel=0.1)
