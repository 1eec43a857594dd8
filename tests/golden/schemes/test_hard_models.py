"""Every scheme keeps its answer with a proposal that is blind, and with log-weights that are -inf or huge."""

import numpy as np
import pytest
from scipy import stats

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.schemes import SCHEMES, parse_scheme

VARIANTS = ["systematic:ess=0.5", "network:rule=weighted", "disturbance:keep=systematic", "disturbance:children=auto"]
CASES = pytest.mark.parametrize(
    ("scheme", "engine"),
    [
        (scheme, engine)
        for scheme in [*SCHEMES, *VARIANTS]
        for engine in (FloatFilter, GoldenFilter)
        if engine is FloatFilter or parse_scheme(scheme).has_hardware
    ],
)


class Walk(pf.Model):
    x = pf.State(-16, 16)
    y = pf.Observation(-16, 16)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {"x": pf.Normal(self.x, 0.5)}

    def observe(self):
        return {"y": pf.Normal(self.x, 0.3)}


class BlindProposal(Walk):
    def propose(self):
        return {"x": pf.Normal(self.x, 1)}


def mean_and_variance(tracker):
    (states,), weights = tracker.particles()
    mean = weights @ states
    return mean, weights @ (states - mean) ** 2


@CASES
def test_unobserved_steps_spread_as_the_motion_does_and_not_as_the_proposal(scheme, engine):
    tracker = engine(pf.Design(BlindProposal, scheme=scheme, particles=2048, outputs="mean"))
    tracker.step({"y": 0.2})
    before = mean_and_variance(tracker)[1]
    for _ in range(4):
        tracker.step({})
    assert mean_and_variance(tracker)[1] - before == pytest.approx(4 * 0.5**2, rel=0.25)


class Constrained(Walk):
    def observe(self):
        return {"y": pf.LogLikelihood(pf.where(self.x >= 0, pf.Normal(self.x, 0.5).log_density(self.y), -np.inf))}


class Huge(Walk):
    """Poisson counts, less the term that has no state: each log-likelihood is some thousands."""

    y = pf.Observation(0, 2000)

    def observe(self):
        rate = 1000 + 50 * self.x
        return {"y": pf.LogLikelihood(self.y * pf.log(rate) - rate)}


GRID = np.linspace(-8, 8, 800)
HARD = {
    Constrained: ([0.1, -0.3, 0.4, 0.0, 0.8], lambda y: np.where(GRID >= 0, stats.norm.logpdf(y, GRID, 0.5), -np.inf)),
    Huge: ([1010, 980, 1030, 1060, 1040], lambda y: y * np.log(1000 + 50 * GRID) - (1000 + 50 * GRID)),
}


def grid_filter(readings, log_likelihood):
    """The mean, the sd and the log-likelihood of each step."""
    motion = stats.norm.pdf(GRID[:, None], GRID, 0.5) * (GRID[1] - GRID[0])
    chances = stats.norm.pdf(GRID) * (GRID[1] - GRID[0])
    for reading in readings:
        logs = log_likelihood(reading)
        chances = (motion @ chances) * np.exp(logs - logs.max())
        total = chances.sum()
        chances /= total
        mean = chances @ GRID
        yield mean, np.sqrt(chances @ (GRID - mean) ** 2), logs.max() + np.log(total)


@CASES
@pytest.mark.parametrize("model", HARD)
def test_log_weights_of_minus_infinity_or_of_any_size(scheme, engine, model):
    design = pf.Design(model, scheme=scheme, particles=2048)
    readings, log_likelihood = HARD[model]
    tracker, allowed = engine(design), 1 if design.scheme.bias_kind() == "biased" else 0.25
    for reading, (mean, sd, exact) in zip(readings, grid_filter(readings, log_likelihood), strict=True):
        estimate = tracker.step({"y": reading})
        assert not estimate.flags
        assert estimate["x"] == pytest.approx(mean, abs=allowed * sd)
        assert estimate["log_likelihood"] == pytest.approx(exact, abs=allowed)
