"""What the schemes must all do, in float and in golden."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfgen
from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter, normalise
from pfgen.golden.reference.sampling import draw_rows
from pfgen.schemes.parts.log_sums import OCTAVE
from pfgen.sim.benches.selection import NATS, Bench, N, spread

ENGINES = pytest.mark.parametrize("engine", [FloatFilter, GoldenFilter], ids=["float", "golden"])
NETWORKS = ["network:rule=greedy", "network", "network:rule=weighted"]
DISTURBANCES = [f"disturbance:children={m},keep={keep}" for m in (3, "auto") for keep in ("top", "systematic")]
SCHEMES = [*NETWORKS, "split", *DISTURBANCES]


@ENGINES
@pytest.mark.parametrize("scheme", ["imh", "iimh"])
def test_a_step_with_no_observation_adds_no_resampling_noise(engine, scheme):
    design = pfgen.Design("linear", particles=64, scheme=scheme, parameters={"q": 1e-4, "start_var": 100, "r": 100})
    tracker = engine(design)
    tracker.step({"y": 0})
    before = tracker.particles()[0]
    estimate = tracker.step({})
    np.testing.assert_allclose(tracker.particles()[0], before, atol=0.06)
    assert (estimate["ess"], estimate["log_likelihood"]) == (pytest.approx(64, rel=0.01), 0)


@ENGINES
@pytest.mark.parametrize("scheme", ["imh", "iimh"])
def test_a_lost_step_is_a_prediction(engine, scheme):
    tracker = engine(pfgen.Design("linear", scheme=scheme, parameters={"start_mean": 5}))
    estimate = tracker.step({"y": -120})
    assert estimate.flags == Flags.LOST
    assert (estimate["x"], estimate["x_sd"]) == pytest.approx((5, math.sqrt(6)), abs=0.3)
    assert tracker.step({"y": 6})["x"] == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("kind", [{"observed": False}, {"lost": True}])
def test_an_uninformative_step_keeps_each_particle_and_its_weight(engine, scheme, kind):
    bench = Bench(engine, scheme)
    _, before = bench.step(spread(8 * N))
    for _ in range(2):
        particles, weights = bench.step([-65536 if "lost" in kind else 0], **kind)
        assert particles.tolist() == list(range(N))
        assert weights == pytest.approx(before, rel=0.012)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_weights_average_one(engine, scheme):
    bench = Bench(engine, scheme)
    for seed in range(3):
        assert bench.step(spread(8 * N, 12, seed))[1].mean() == pytest.approx(1, abs=0.015)
    assert bench.step([5], afresh=True)[1] == pytest.approx(1, abs=0.012)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_dominant_particle_takes_all_that_it_can(engine, scheme):
    bench = Bench(engine, scheme)
    particles, weights = bench.step(np.where(np.arange(8 * N) == 11, 0, -100 * OCTAVE))
    if scheme in NETWORKS:
        assert ((particles == 11) == (bench.neighbours() == 11).any(axis=0)).all()
    if scheme not in NETWORKS[:2]:
        assert weights[particles == 11].sum() == pytest.approx(weights.sum())


@pytest.mark.parametrize("scheme", ["network:rule=weighted", "disturbance:children=2,keep=systematic"])
@settings(max_examples=4)
@given(codes=st.lists(st.integers(-6 * OCTAVE, 0), min_size=2 * N, max_size=2 * N))
def test_golden_offspring_weight_is_proportional_to_the_parents(scheme, codes):
    bench, steps = Bench("golden", scheme), 600
    count = bench.design.lanes * bench.design.scheme.weighted_per_lane(bench.design.sizes)[1]
    offspring = np.array([np.bincount(*bench.step(codes, afresh=True), count) for _ in range(steps)])
    expected = N * normalise(NATS * np.array(codes[:count]))[0]
    noise = np.sqrt(np.maximum(offspring.var(axis=0), expected) / steps)
    assert (abs(offspring.mean(axis=0) - expected) < 4.5 * noise + 0.012 * expected).all()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_golden_filters_as_float_does(scheme):
    design = Design("linear", scheme=scheme, parameters={"q": 1, "r": 2})
    rows = list(draw_rows(design.system, 30, 0))
    del rows[10]["y"], rows[11]["y"]
    exact, real = ([run.step(row).values for row in rows] for run in (GoldenFilter(design), FloatFilter(design)))
    for column, tolerance in (("x", 0.1), ("x_sd", 0.08), ("log_likelihood", 0.1)):
        assert np.mean([abs(a[column] - b[column]) for a, b in zip(exact, real, strict=True)]) < tolerance
