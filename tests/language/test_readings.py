"""Readings that are counts, positive, circular or correlated, each against a grid filter made of SciPy's densities.

A filter is right if its means are within 0.2 exact sds (RMS), its sds within 10% (median), and its log-likelihood
within 1.5.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

import pfgen as pf

PULL, STEP_SD = 0.95, 0.25
STEPS = 60


@dataclass(frozen=True)
class Reading:
    """`ours` and `theirs` take the state x and an input u."""

    ours: Callable
    theirs: Callable
    span: tuple | None
    """None for an angle."""
    reach: float = 8
    """Of the state's range."""


READINGS = {
    "poisson": Reading(
        lambda x, u: pf.Poisson(u * pf.exp(1 + x)), lambda x, u: stats.poisson(u * np.exp(1 + x)), (0, 1000), reach=20
    ),
    "poisson in thousands": Reading(
        lambda x, u: pf.Poisson(5000 + 300 * x), lambda x, u: stats.poisson(5000 + 300 * x), (0, 10**5)
    ),
    "poisson of rate 0": Reading(
        lambda x, u: pf.Poisson(4 * x + 2), lambda x, u: stats.poisson(np.maximum(4 * x + 2, 0)), (-10, 100)
    ),
    "binomial": Reading(
        lambda x, u: pf.Binomial(pf.floor(20 * u), 1 / (1 + pf.exp(-x))),
        lambda x, u: stats.binom(np.floor(20 * u).astype(int), special.expit(x)),
        (0, 40),
        reach=20,
    ),
    "one trial": Reading(
        lambda x, u: pf.Binomial(1, (1 + pf.tanh(x)) / 2), lambda x, u: stats.binom(1, (1 + np.tanh(x)) / 2), (0, 1)
    ),
    "log-normal": Reading(
        lambda x, u: pf.LogNormal(x, u / 2), lambda x, u: stats.lognorm(u / 2, scale=np.exp(x)), (0, 200)
    ),
    "exponential": Reading(
        lambda x, u: pf.Exponential(pf.exp(x)), lambda x, u: stats.expon(scale=np.exp(-x)), (0, 200)
    ),
    "von mises": Reading(
        lambda x, u: pf.VonMises(3 + x / 2, 8 * u), lambda x, u: stats.vonmises(8 * u, 3 + x / 2), None
    ),
    "von mises that sharpens": Reading(
        lambda x, u: pf.VonMises(x / 20, 4000 + 400 * x), lambda x, u: stats.vonmises(4000 + 400 * x, x / 20), None
    ),
}


class Drifting(pf.Model):
    reach = pf.Parameter(8.0)
    x = pf.State(-reach, reach)
    u = pf.Input(0.25, 2)

    def start(self):
        return {"x": pf.Normal(0, 0.5)}

    def move(self):
        return {"x": pf.Normal(PULL * self.x, STEP_SD)}


def design_of(reading, **options):
    class Read(Drifting):
        y = pf.Observation(*reading.span) if reading.span else pf.AngleObservation()

        def observe(self):
            return {"y": reading.ours(self.x, self.u)}

    return pf.Design(Read, parameters={"reach": reading.reach}, **options)


def drawn_path(rng):
    x = rng.normal(0, 0.5)
    for _ in range(STEPS):
        x = rng.normal(PULL * x, STEP_SD)
        yield x, rng.integers(1, 9) / 4


def log_of(reading):
    rng = np.random.default_rng(3)
    rows = [{"u": u, "y": float(reading.theirs(x, u).rvs(random_state=rng))} for x, u in drawn_path(rng)]
    return [row | {"y": np.nan} if step % 9 == 4 else row for step, row in enumerate(rows)]


def density(law, value):
    return law.pmf(value) if hasattr(law, "pmf") else law.pdf(value)


def grid_filter(likelihood, rows):
    """Each step's mean, sd and log-likelihood."""
    grid = np.linspace(-5, 5, 801)
    moves = stats.norm.pdf(grid[:, None], PULL * grid, STEP_SD) * (grid[1] - grid[0])
    belief = stats.norm.pdf(grid, 0, 0.5) * (grid[1] - grid[0])
    for row in rows:
        belief = moves @ belief * likelihood(grid, row)
        evidence = belief.sum()
        belief /= evidence
        mean = belief @ grid
        yield mean, np.sqrt(belief @ (grid - mean) ** 2), np.log(evidence)


def assert_right(design, rows, likelihood, engine):
    means, sds, log_likelihoods = np.array(list(grid_filter(likelihood, rows))).T
    result = pf.run(design.replace(particles=4096), rows, engine=engine)
    assert np.sqrt(np.mean(((result.estimates["x"] - means) / sds) ** 2)) <= 0.2
    assert np.median(result.estimates["x_sd"] / sds) == pytest.approx(1, abs=0.1)
    assert result.log_likelihood == pytest.approx(log_likelihoods.sum(), abs=1.5)


@pytest.mark.parametrize("engine", ["float", "golden"])
@pytest.mark.parametrize("name", READINGS)
def test_the_filter_is_right(name, engine):
    reading = READINGS[name]

    def likelihood(grid, row):
        return 1 if np.isnan(row["y"]) else density(reading.theirs(grid, row["u"]), row["y"])

    assert_right(design_of(reading), log_of(reading), likelihood, engine)


@pytest.mark.parametrize("name", ["poisson", "binomial", "log-normal", "exponential", "von mises"])
def test_sample_draws_from_the_distribution(name):
    reading = READINGS[name]
    log = pf.sample(design_of(reading), 400).log
    law, values = reading.theirs(log["true_x"], log["u"]), log["y"]
    # A count's rank is spread over its step, so that the ranks of any right draws are uniform.
    spread = np.random.default_rng(0).random(400) * law.pmf(values) if hasattr(law, "pmf") else 0
    assert stats.kstest((law.cdf(values) - spread) % 1, "uniform").pvalue > 0.01


@pytest.mark.parametrize("engine", ["float", "golden"])
@pytest.mark.parametrize(("name", "value"), [("poisson of rate 0", -3), ("binomial", 30), ("log-normal", 0)])
def test_a_reading_that_cannot_happen_loses_the_step(name, value, engine):
    result = pf.run(design_of(READINGS[name], particles=64), [{"u": 1, "y": value}], engine=engine)
    assert result.estimates["flags"][0] == pf.Flags.LOST


def varying_covariance(x, u, functions):
    spread, shared = 0.3 + 0.2 * x**2, 0.4 * functions.tanh(x)
    return [[spread, shared * u / 2, 0.1], [shared * u / 2, u, -0.2 * u], [0.1, -0.2 * u, 1 + 0 * x]]


class Correlated(Drifting):
    a, b, c = (pf.Observation(-32, 32) for _ in range(3))

    def observe(self):
        covariance = varying_covariance(self.x, self.u, pf)
        return {("a", "b", "c"): pf.MultivariateNormal([self.x, 2 * self.x, -self.x], covariance)}


def correlated_log():
    rng, rows = np.random.default_rng(5), []
    for x, u in drawn_path(rng):
        values = rng.multivariate_normal([x, 2 * x, -x], varying_covariance(x, u, np))
        rows.append({"u": u, **dict(zip("abc", np.where(rng.random(3) < 0.3, np.nan, values), strict=True))})
    return rows


def correlated_likelihood(grid, row):
    values = np.array([row[name] for name in "abc"])
    kept = ~np.isnan(values)
    entries = [np.broadcast_arrays(grid, *line)[1:] for line in varying_covariance(grid, row["u"], np)]
    covariances = np.moveaxis(np.array(entries)[kept][:, kept], 2, 0)
    residuals = (values - np.outer(grid, [1, 2, -1]))[:, kept, None]
    distances = (residuals * np.linalg.solve(covariances, residuals)).sum(axis=(1, 2))
    return np.exp(-distances / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariances))


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_a_covariance_of_readings_may_depend_on_states_and_inputs(engine):
    assert_right(pf.Design(Correlated), correlated_log(), correlated_likelihood, engine)


def test_rtl_equals_golden():
    """The examples cover Poisson and VonMises."""

    class Everything(Correlated):
        hits, size, wait = (pf.Observation(0, 40) for _ in range(3))

        def observe(self):
            names = {"hits": "binomial", "size": "log-normal", "wait": "exponential"}
            return super().observe() | {column: READINGS[name].ours(self.x, self.u) for column, name in names.items()}

    design = pf.Design(Everything, particles=16, lanes=1, outputs="likelihood")
    assert pf.verify(design, steps=6, simulator="icarus").mismatches == 0


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(pf.sinc, np.sinc), (pf.tanh, np.tanh), (pf.gammaln, special.gammaln)],
    ids=lambda f: f.__name__,
)
def test_a_function_of_a_number_is_numpy_s(ours, theirs):
    assert [ours(x) for x in (0.25, 1, 7.5)] == pytest.approx(theirs(np.array([0.25, 1, 7.5])))
