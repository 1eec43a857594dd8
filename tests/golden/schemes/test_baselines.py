import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfgen as pf
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.kalman import KalmanFilter
from pfgen.golden.reference.linear_gaussian import linear_gaussian
from pfgen.golden.reference.sampling import draw_rows
from pfgen.golden.schemes import baselines
from pfgen.schemes.baselines import BASELINES

NAMES = [scheme.name for scheme in BASELINES]
WEIGHTS = st.lists(st.sampled_from([0, 1e-300, 1e-9, 0.1, 1, 1, 3, 50]), min_size=16, max_size=50).filter(any)


def select(rule, weights, **options):
    weights = np.array(weights, dtype=float)
    return baselines.RULES[rule](weights / weights.sum(), np.random.default_rng(0), **options)


def copies(rule, weights):
    return np.bincount(select(rule, weights).parents, minlength=len(weights))


@given(WEIGHTS)
@settings(max_examples=30)
def test_every_rule_fills_every_slot_and_most_never_take_a_weightless_parent(weights):
    for rule in baselines.RULES:
        assert copies(rule, weights).sum() == len(weights)
        if rule not in ("metropolis", "partial", "soft"):
            assert not copies(rule, weights)[np.equal(weights, 0)].any()


@given(WEIGHTS)
@settings(max_examples=30)
def test_counts_stay_near_their_due(weights):
    due = len(weights) * np.divide(weights, sum(weights))
    assert (abs(copies("residual_systematic", weights) - due) < 1).all()
    assert (abs(copies("rounding_copy", weights) - due) < 1).all()
    assert (abs(copies("stratified", weights) - due) < 2).all()
    assert (copies("residual", weights) > due - 1).all()


@pytest.mark.parametrize("rule", ["stratified", "residual", "residual_systematic", "rounding_copy", "partial", "soft"])
@pytest.mark.parametrize("count", [16, 49])
def test_equal_weights_keep_every_particle(rule, count):
    assert (copies(rule, [1] * count) == 1).all()


@pytest.mark.parametrize(
    ("due", "expected"),
    [([2.2, 0.8, 0.9, 0.1], [2, 1, 1, 0]), ([1.6, 1.7, 0.7, 0], [1, 2, 1, 0]), ([1.3, 1.3, 0.4, 1], [1, 1, 1, 1])],
    ids=["exact", "trimmed", "filled"],
)
def test_rounding_copy(due, expected):
    assert copies("rounding_copy", due).tolist() == expected


def test_partial_splits_the_heavy_over_the_light_and_leaves_the_rest():
    parents, weights = select("partial", [0.1, 2.4, 0.1, 3.0, 0.1, 1.0, 0.6, 0.7])
    assert parents.tolist() == [3, 1, 1, 3, 3, 5, 6, 7]
    assert 8 * weights == pytest.approx([1, 1.2, 1.2, 1, 1, 1, 0.6, 0.7])


def test_partial_takes_its_thresholds_from_its_options():
    assert select("partial", [0.1, 1.5, 1.4], high=1.45).parents.tolist() == [1, 1, 2]
    with pytest.raises(pf.PfgenError, match="multiples of the mean"):
        pf.Design("linear", scheme="partial:low=3")


def test_soft_shares_each_parents_weight_and_drops_the_lightest():
    parents, weights = select("soft", [0.2, 3.3, 0.9, 0.5, 0.1])
    assert parents.tolist() == [1, 1, 1, 2, 3]
    assert 5 * weights == pytest.approx([1.1, 1.1, 1.1, 0.9, 0.5])


def test_metropolis_nears_the_weights_in_log_n_moves():
    assert copies("metropolis", [1, 3] * 2048)[1::2].sum() / 4096 == pytest.approx(0.75, abs=0.025)


@pytest.mark.parametrize("name", NAMES)
def test_each_follows_the_kalman_filter_through_gaps(name):
    design = pf.Design("linear", scheme=name, particles=2000, parameters={"q": 1, "r": 2})
    tracker, kalman = FloatFilter(design), KalmanFilter(linear_gaussian(design.system))
    rows = [{} if step % 4 == 2 else row for step, row in enumerate(draw_rows(design.system, 40, 0))]
    steps = [(tracker.step(row), kalman.step(row)) for row in rows]
    exponential = 4 if design.scheme.bias == "biased" else 1
    assert np.mean([abs(found["x"] - exact.mean[0]) for found, exact in steps]) < 0.06 * exponential
    assert np.mean([found["x_sd"] / exact.sd[0] for found, exact in steps]) == pytest.approx(1, abs=0.04 * exponential)
    assert abs(sum(found["log_likelihood"] - exact.log_likelihood for found, exact in steps)) < 0.7 * exponential


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("reading", [{}, {"y": 120}], ids=["absent", "lost"])
def test_a_step_that_tells_nothing_does_not_resample(name, reading):
    tracker = FloatFilter(pf.Design("linear", scheme=name, particles=64, parameters={"q": 1e-12}))
    tracker.step({"y": 1})
    before = tracker.particles()
    tracker.step(reading)
    for old, new in zip(before, tracker.particles(), strict=True):
        assert new == pytest.approx(old, abs=1e-4)


def test_looking_ahead_evens_the_weights_when_the_move_is_sure():
    def ess(scheme):
        return FloatFilter(pf.Design("linear", scheme=scheme, parameters={"q": 1e-3, "r": 0.1})).step({"y": 1})["ess"]

    assert ess("auxiliary") > 950 > 2 * ess("residual")


@pytest.mark.parametrize("name", NAMES)
def test_asking_for_hardware_lists_the_schemes_that_have_it(name):
    with pytest.raises(pf.PfgenError, match=r"only in floating point.*systematic.*split"):
        pf.run(pf.Design("linear", scheme=name), {"y": [1.0]}, engine="golden")
