"""`systematic` is unbiased for awkward weights, and with `ess` it is near the Kalman filter in float and in golden."""

import numpy as np
import pytest
from scipy import stats

import pfgen as pf
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.sampling import draw_rows
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.search_keys import carried_weights, cumulate, search, targets
from pfgen.schemes.parts.search_keys import OFFSET_BITS, UNIFORM_BITS, Keys
from pfgen.studies.accuracy import mean_ks

ENGINES = pytest.mark.parametrize("engine", [FloatFilter, GoldenFilter], ids=["float", "golden"])


@ENGINES
@pytest.mark.parametrize("lanes", [1, 4])
def test_a_step_resamples_exactly_when_its_own_sample_size_is_too_small(engine, lanes):
    design = pf.Design("linear", particles=256, lanes=lanes, scheme="systematic:ess=0.6", parameters={"q": 0.1, "r": 2})
    tracker, outcomes = engine(design), set()
    for row in draw_rows(design.system, 60, 0):
        size = tracker.step(row)["ess"]
        weights = tracker.particles()[1]
        resampled = len(np.unique(weights)) <= lanes
        if abs(size / 256 - 0.6) > 0.005:
            assert resampled == (size < 0.6 * 256)
        if not resampled:
            assert 1 / np.square(weights).sum() == pytest.approx(size, rel=0.01)
        outcomes.add(resampled)
    assert outcomes == {False, True}


@ENGINES
@pytest.mark.parametrize("lanes", [1, 16])
def test_the_log_likelihood_is_kalmans_through_gaps(engine, lanes):
    q, r = 0.01, 4
    parameters = {"a": 1, "q": q, "r": r, "start_mean": 0, "start_var": 1}
    design = pf.Design("linear", particles=4096, lanes=lanes, scheme="systematic:ess=0.5", parameters=parameters)
    tracker, mean, variance, error = engine(design), 0, 1, 0
    for step, row in enumerate(draw_rows(design.system, 200, 0)):
        variance += q
        if step % 7 > 4:
            assert tracker.step({})["log_likelihood"] == 0
            continue
        error += tracker.step(row)["log_likelihood"] - stats.norm.logpdf(row["y"], mean, np.sqrt(variance + r))
        gain = variance / (variance + r)
        mean, variance = mean + gain * (row["y"] - mean), (1 - gain) * variance
    assert abs(error) < 0.3


def test_it_spares_a_state_that_hardly_moves():
    always = pf.Design("linear", lanes=16, parameters={"q": 1e-5, "r": 4}, outputs="mean")
    sparing = always.replace(scheme="systematic:ess=0.5")
    assert mean_ks(sparing, "golden", runs=3, steps=300) < 0.7 * mean_ks(always, "golden", runs=3, steps=300)


@pytest.mark.parametrize(("slots", "octaves"), [(8, 3), (32, 0.3), (32, 9), (100, 1), (256, 0.1), (256, 3)])
def test_weights_that_rise_through_a_step_get_their_shares_in_every_lane(slots, octaves):
    """They rise by so many `octaves` a slot, and then stay. The lanes lie 0, 30, 100 and 300 octaves down."""
    rng = np.random.default_rng(slots)
    rising = octaves * np.minimum(np.arange(slots), 3 * slots // 4) + rng.uniform(-2, 0, (4, slots))
    log_weights = np.rint((rising - np.array([[0], [30], [100], [300]])) / LOG_WEIGHT.lsb).astype(np.int64)
    weights = np.exp2(log_weights * LOG_WEIGHT.lsb)

    keys = Keys(slots)
    sums = cumulate(keys, scale(log_weights))
    children = np.zeros((4, slots))
    uniforms = range(0, 1 << UNIFORM_BITS, 1 << (UNIFORM_BITS - OFFSET_BITS))
    for uniform in uniforms:
        np.add.at(children, (np.arange(4)[:, np.newaxis], search(sums, targets(keys, sums[:, -1], uniform))), 1)
    shares = weights / weights.mean(axis=1, keepdims=True)
    assert children / len(uniforms) == pytest.approx(shares, abs=0.03)

    carried = carried_weights(keys, sums[:, -1], LOG_WEIGHT.encode(np.log2(weights.mean())))
    assert carried * LOG_WEIGHT.lsb == pytest.approx(np.log2(weights.mean(axis=1) / weights.mean()), abs=2 / 64)
