"""The float and golden filters of `imh`, and its draws."""

import math

import numpy as np
import pytest
from scipy import stats

import pfgen
from pfgen.golden.analysis.metrics import rmse
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.sampling import draw_rows
from pfgen.golden.schemes.parts.parent_draw import draw, parent_indexes
from pfgen.schemes.imh import slot_draw_bits
from pfgen.schemes.parts.metropolis import lane_streams
from pfgen.studies.accuracy import mean_ks

ENGINES = pytest.mark.parametrize("engine", [FloatFilter, GoldenFilter], ids=["float", "golden"])


@pytest.mark.parametrize("slots", [8, 9, 25, 250, 256, 1023])
def test_slots_are_drawn_evenly(slots):
    counts = np.bincount(draw(np.arange(1 << slot_draw_bits(slots))[None], slots)[0][0])
    assert len(counts) == slots
    assert counts.max() / counts.min() <= 1 + 1 / 256


@pytest.mark.parametrize(("lanes", "slots"), [(1, 25), (4, 8), (8, 9)])
def test_each_chain_draws_from_all_particles_independently(lanes, slots):
    parents = parent_indexes(Lfsr(0, lane_streams("test", lanes)).words(100_000), slots)
    assert (np.sort(parents // slots, axis=0) == np.arange(lanes)[:, None]).all(), "two chains read one memory"
    count = lanes * slots
    for chain in parents:
        pairs = np.bincount(chain[::2] * count + chain[1::2], minlength=count**2)
        assert stats.chisquare(pairs).pvalue > 1e-4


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
    ("lanes", "parameters", "reference"),
    [(1, {"a": 0.99, "q": 1, "r": 1}, 0.056), (4, {"a": 1, "q": 0.1, "r": 4}, 0.055)],
)
def test_golden_is_as_near_the_kalman_posterior_as_the_reference(lanes, parameters, reference):
    design = pfgen.Design("linear", scheme="imh", lanes=lanes, parameters=parameters, outputs=["mean"])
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
