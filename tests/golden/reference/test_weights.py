"""The float engine on likelihoods that the hardware's formats could not hold, against answers worked out by hand."""

import math

import numpy as np
import pytest
from scipy import stats

import pfgen as pf
from pfgen.formats.estimate import Flags
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.plausible import plausible_rows


def still(likelihood, **declared):
    """x is N(0, 1) in every step."""
    methods = {
        "start": lambda self: {"x": 0},
        "move": lambda self: {"x": pf.Normal(0, 1)},
        "observe": lambda self: {"y": likelihood(self)},
    }
    return type("Still", (pf.Model,), {"x": pf.State(-9, 9), "y": pf.Observation(-5e3, 5e3), **declared, **methods})


def first_step(model, values, **options):
    return FloatFilter(pf.Design(model, particles=8192, **options)).step(values)


def fit(model):
    return pf.Normal(model.x, 1).log_density(model.y)


@pytest.mark.parametrize("scheme", ["systematic", "auxiliary", "imh", "disturbance:children=auto,keep=systematic"])
@pytest.mark.parametrize("constant", [-1e6, -800, 800, 1e6])
def test_a_large_log_likelihood_is_neither_clipped_nor_lost(constant, scheme):
    estimate = first_step(still(lambda m: pf.LogLikelihood(fit(m) + constant * m.y)), {"y": 1}, scheme=scheme)
    assert not estimate.flags
    assert (estimate["x"], estimate["x_sd"]) == pytest.approx((0.5, 0.5**0.5), abs=0.04)
    assert estimate["log_likelihood"] - constant == pytest.approx(stats.norm(0, 2**0.5).logpdf(1), abs=0.04)


def test_many_readings_that_each_fit_poorly_are_not_lost():
    model = still(lambda m: pf.LogLikelihood(m.y.sum(pf.Normal(m.x, 20).log_density)), y=pf.Detections(400, -99, 99))
    estimate = first_step(model, {f"y{slot}": 1 + 60 * (-1) ** slot for slot in range(400)})
    assert not estimate.flags
    assert (estimate["x"], estimate["x_sd"]) == pytest.approx((0.5, 0.5**0.5), abs=0.04)


@pytest.mark.parametrize("penalty", [-math.inf, -1e9, -2000])
def test_a_constraint_cuts_the_posterior_and_is_lost_if_none_keeps_it(penalty):
    model = still(lambda m: pf.LogLikelihood(pf.where(m.x > m.y, 0, penalty)))
    cut, broken = first_step(model, {"y": 0}), first_step(model, {"y": 8})
    assert (cut["x"], cut["log_likelihood"]) == pytest.approx((stats.halfnorm.mean(), math.log(0.5)), abs=0.04)
    assert (cut.flags, broken.flags) == (0, Flags.LOST)
    assert (broken["x"], broken["x_sd"]) == pytest.approx((0, 1), abs=0.04)


@pytest.mark.parametrize(
    ("likelihood", "near", "far"),
    [
        (lambda m: pf.Normal(m.x, 100), 3750, 3790),
        (lambda m: pf.LogLikelihood(5000 - 0.5 * ((m.y - m.x) / 100) ** 2), 3750, 3790),
        (lambda m: pf.LogLikelihood(-((m.y - m.x) ** 2) / (2e4 + m.x**2)), 3750, 3790),
        (lambda m: pf.Laplace(m.x, 5), 3540, 3560),
        (lambda m: pf.Uniform(m.x - 1, m.x + 1), 3, 9),
        (lambda m: pf.Mixture((0.9, pf.Normal(m.x, 1)), (0.1, pf.Normal(m.x, 100))), 3750, 3790),
    ],
)
def test_a_step_is_lost_when_one_reading_rules_out_every_particle(likelihood, near, far):
    assert [first_step(still(likelihood), {"y": y}).flags for y in (near, far)] == [0, Flags.LOST]


def test_a_heavy_tail_is_never_lost():
    assert not first_step(still(lambda m: pf.Cauchy(m.x, 1e-3)), {"y": 5000}).flags


def test_sample_says_why_it_cannot_draw_when_the_move_reads_an_observation():
    class Led(still(lambda m: pf.Normal(m.x, 1))):
        def move(self):
            return {"x": pf.Normal(self.y / 2, 1)}

    design = pf.Design(Led, particles=256)
    with pytest.raises(pf.PfgenError, match=r"test_weights.py:\d+: .*move of x reads the observation y.*pf.Input"):
        pf.sample(design)
    assert pf.run(design, {"y": [6.0]}, engine="float").estimates["x"] == pytest.approx([4.5], abs=0.3)


def test_a_plausible_reading_fits_the_true_state_without_a_normalised_likelihood():
    model = still(lambda m: pf.LogLikelihood(m.y * m.x - 200 * pf.exp(m.x / 2) * 2))
    rows = list(plausible_rows(pf.Design(model).system, 20, seed=0))
    # The likelihood peaks where y = 200 exp(x / 2).
    assert 2 * np.log([row["y"] / 200 for row in rows]) == pytest.approx([row["true_x"] for row in rows], abs=0.7)
