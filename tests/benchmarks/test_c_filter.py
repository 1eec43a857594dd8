"""The C baselines are real filters: they agree with exact ones, a grid filter and Kalman's."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

STEPS = 200


def drift(x, step):
    return x / 2 + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * step)


@pytest.fixture(scope="module")
def observations():
    random = np.random.default_rng(5)
    x, drawn = random.normal(), []
    for step in range(1, STEPS + 1):
        x = random.normal(drift(x, step), 10**0.5)
        drawn.append(random.normal(x**2 / 20))
    return drawn


@pytest.fixture(scope="module")
def exact(observations):
    """For each step: the mean, the standard deviation, the share of effective particles and the log-likelihood."""
    grid = np.linspace(-40, 40, 641)
    belief, rows = norm.pdf(grid), []
    for step, y in enumerate(observations, 1):
        prior = np.exp(-((grid[:, None] - drift(grid, step)) ** 2) / 20) @ belief
        prior /= prior.sum()
        likelihood = norm.pdf(y, grid**2 / 20)
        evidence = prior @ likelihood
        belief = prior * likelihood / evidence
        mean = belief @ grid
        sd = np.sqrt(belief @ (grid - mean) ** 2)
        rows.append([mean, sd, evidence**2 / (prior @ likelihood**2), np.log(evidence)])
    return np.array(rows)


@pytest.fixture(params=["portable", "avx512"])
def run(request, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    c_filter = importlib.import_module("baselines.c_filter")
    if request.param not in c_filter.variants():
        pytest.skip("this processor has no AVX-512")
    return lambda model, readings, **options: c_filter.run(model, request.param, readings, **options).estimates


@pytest.mark.parametrize("particles", [1024, 16384])
def test_every_output_is_within_monte_carlo_error(run, observations, exact, particles):
    errors = run("growth", observations, particles=particles) / [1, 1, particles, 1] - exact
    assert np.all(np.abs(errors).mean(axis=0) * np.sqrt(particles) < [9, 10, 0.6, 2.5])


def test_a_wild_reading_does_not_lose_the_track(run, observations, exact):
    estimates = run("growth", [*observations[:50], 200.0, *observations[51:]])
    assert np.isfinite(estimates).all()
    assert np.abs(estimates[80:, 0] - exact[80:, 0]).mean() < 0.3


def test_constant_velocity_agrees_with_kalman(run):
    random, particles = np.random.default_rng(6), 16384
    move, kick = np.array([[1, 1], [0, 1]]), np.array([0.05, 0.1])
    # Both axes have one covariance, so they are the columns of one state.
    truth, mean, covariance = random.normal(size=(2, 2)) * [[1], [0.5]], np.zeros((2, 2)), np.diag([1, 0.25])
    fixes, rows = [], []
    for _ in range(STEPS):
        truth = move @ truth + np.outer(kick, random.normal(size=2))
        fixes.append(random.normal(truth[0]))
        mean, covariance = move @ mean, move @ covariance @ move.T + np.outer(kick, kick)
        variance, residual = covariance[0, 0] + 1, fixes[-1] - mean[0]
        evidence = norm.pdf(residual, scale=variance**0.5).prod()
        squared_evidence = norm.pdf(residual, scale=(variance - 0.5) ** 0.5).prod() / (4 * np.pi)
        gain = covariance[:, 0] / variance
        mean, covariance = mean + np.outer(gain, residual), covariance - np.outer(gain, gain) * variance
        moments = np.column_stack([mean.ravel(), np.sqrt(np.diag(covariance)).repeat(2)])
        rows.append([*moments.ravel(), evidence**2 / squared_evidence, np.log(evidence)])
    errors = run("constant_velocity", fixes, particles=particles) / [*[1] * 8, particles, 1] - rows
    assert np.all(np.abs(errors).mean(axis=0) * np.sqrt(particles) < [2.7, 1.7, 2.7, 1.7, 1, 0.4, 1, 0.4, 1.2, 4])
