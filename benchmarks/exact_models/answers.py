"""Exact filters: Kalman's, and the forward algorithm for a finite set of states or a fine grid."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class LinearStep(NamedTuple):
    """x' = transition x + shift + N(0, noise); each reading is its row of `sensing` times x', plus N(0, sd²)."""

    transition: Array
    shift: Array
    noise: Array
    sensing: Array
    sds: Array


def normal_log_density(value: Array | float, mean: Array | float, sd: Array | float) -> Array:
    return np.asarray(-0.5 * ((value - mean) / sd) ** 2 - np.log(sd) - 0.5 * math.log(math.tau))


def kalman(mean: Array, covariance: Array, steps: Iterable[LinearStep], readings: Array) -> tuple[Array, Array, Array]:
    """Means [step, state], covariances and log-likelihoods. Readings [step, sensor] are NaN where absent."""
    results = []
    for step, row in zip(steps, readings, strict=True):
        mean = step.transition @ mean + step.shift
        covariance = step.transition @ covariance @ step.transition.T + step.noise
        log_likelihood = 0.0
        for sensor in np.flatnonzero(~np.isnan(row)):
            sensing = step.sensing[sensor]
            variance = sensing @ covariance @ sensing + step.sds[sensor] ** 2
            log_likelihood += float(normal_log_density(row[sensor], sensing @ mean, math.sqrt(variance)))
            gain = covariance @ sensing / variance
            mean = mean + gain * (row[sensor] - sensing @ mean)
            covariance = covariance - np.outer(gain, gain) * variance
        results.append((mean, covariance, log_likelihood))
    means, covariances, log_likelihoods = map(np.array, zip(*results, strict=True))
    return means, covariances, log_likelihoods


def forward(
    start: Array, transition: Array, log_likelihood: Callable[[float], Array], readings: Array
) -> tuple[Array, Array]:
    """Posteriors [step, state] and log-likelihoods. `transition[i, j]` is the chance of going from i to j."""
    posterior, posteriors, totals = start / start.sum(), [], []
    for reading in readings:
        posterior, total = np.einsum("i,ij", posterior, transition), 0.0
        if not math.isnan(reading):
            logs = log_likelihood(reading)
            posterior = posterior * np.exp(logs - logs.max())
            total = logs.max() + math.log(posterior.sum())
            posterior = posterior / posterior.sum()
        posteriors.append(posterior)
        totals.append(total)
    return np.array(posteriors), np.array(totals)


def grid_transition(grid: Array, means: Array, sd: float) -> Array:
    """From each point of the grid, a Normal about its entry of `means`."""
    densities = np.exp(normal_log_density(grid, means[:, None], sd))
    return np.asarray(densities / densities.sum(axis=1, keepdims=True))


def moments(posteriors: Array, values: Array) -> tuple[Array, Array]:
    """The mean and the sd of `values` in each step."""
    means = np.einsum("ti,i", posteriors, values)
    return means, np.sqrt(np.einsum("ti,ti->t", posteriors, (values - means[:, None]) ** 2))
