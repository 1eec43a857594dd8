import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pfgen.golden.analysis.metrics import Interval, ks_distance, mean_interval, ratio_interval, rmse


def test_rmse_skips_steps_without_truth():
    assert rmse([3, 100, 4], [0, math.nan, 0]) == pytest.approx(math.sqrt(12.5))
    assert math.isnan(rmse([1], [math.nan]))


def test_an_angles_error_goes_the_short_way_round():
    assert rmse([math.pi - 0.1], [0.1 - math.pi], angle=True) == pytest.approx(0.2)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(-9, 9), st.integers(1, 4)), min_size=1, max_size=20))
def test_ks_of_whole_weights_is_scipys_ks_of_repeated_samples(particles):
    states, weights = zip(*particles, strict=True)
    expected = stats.kstest(np.repeat(states, weights), stats.norm(1, 2).cdf).statistic
    assert ks_distance([states], weights, [1], [[4]]) == pytest.approx(expected)


def test_ks_sees_a_wrong_correlation_behind_right_marginals():
    cov = np.array([[1, 0.95], [0.95, 1]])
    rng = np.random.default_rng(0)
    right = rng.multivariate_normal([0, 0], cov, 4000).T
    assert ks_distance(right, np.ones(4000), [0, 0], cov) < 0.03
    assert ks_distance(rng.normal(size=(2, 4000)), np.ones(4000), [0, 0], cov) > 0.2


def test_ks_leaves_out_states_that_are_known_exactly():
    x = np.random.default_rng(0).normal(size=500)
    singular = [[1, 2, 0], [2, 4, 0], [0, 0, 0]]
    alone = ks_distance([x], np.ones(500), [0], [[1]])
    assert ks_distance([x, 2 * x, 0 * x], np.ones(500), [0, 0, 0], singular) == pytest.approx(alone)


def test_intervals_cover_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    shared = rng.normal(10, 1, (1000, 8))
    means = [mean_interval(run) for run in shared]
    ratios = [ratio_interval(2 * run + rng.normal(0, 0.1, 8), run) for run in shared]
    assert 930 <= sum(found.low <= 10 <= found.high for found in means) <= 970
    assert 930 <= sum(found.low <= 2 <= found.high for found in ratios) <= 970
    assert max(found.high - found.low for found in ratios) < 0.05, "pairing cancels what the runs share"


def test_an_interval_prints_only_the_digits_that_it_supports():
    assert str(Interval(4.63219, 4.58, 4.684)) == "4.632 ± 0.052"
    assert str(mean_interval([4.63219])) == "4.632"
