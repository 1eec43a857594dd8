"""Measures of a filter's accuracy, and confidence intervals for their means."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, stdtrit

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Interval:
    """A mean with its 95% confidence interval. One sample gives no interval, so the ends are then infinite."""

    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        half = (self.high - self.low) / 2
        if not math.isfinite(half) or half == 0:
            return f"{self.mean:.4g}"
        decimals = max(0, 1 - math.floor(math.log10(half)))
        return f"{self.mean:.{decimals}f} ± {half:.{decimals}f}"


def errors(estimates: ArrayLike, truth: ArrayLike, *, angle: bool = False) -> NDArray[np.float64]:
    """Estimates less truth. An angle's error goes the short way round, in radians."""
    difference: NDArray[np.float64] = np.subtract(estimates, truth, dtype=np.float64)
    return (difference + math.pi) % math.tau - math.pi if angle else difference


def rmse(estimates: ArrayLike, truth: ArrayLike, *, angle: bool = False) -> float:
    """Root mean square error over the steps whose truth is not NaN; NaN if there are none."""
    known = errors(estimates, truth, angle=angle)[~np.isnan(np.asarray(truth, dtype=np.float64))]
    return math.sqrt(np.mean(known**2)) if known.size else math.nan


def ks_distance(states: ArrayLike, weights: ArrayLike, mean: ArrayLike, cov: ArrayLike) -> float:
    """The Kolmogorov-Smirnov distance from weighted particles, `states[K, N]`, to a Gaussian.

    The particles are whitened with the Gaussian's mean and covariance, and the worst axis counts.
    """
    shares = np.asarray(weights, dtype=np.float64)
    shares = shares / shares.sum()
    centred = np.atleast_2d(np.asarray(states, dtype=np.float64)) - np.reshape(mean, (-1, 1))
    worst = 0.0
    for axis in _whitening(np.atleast_2d(np.asarray(cov, dtype=np.float64))) @ centred:
        order = np.argsort(axis)
        above = np.cumsum(shares[order]) - ndtr(axis[order])
        worst = max(worst, above.max(), (shares[order] - above).max())
    return float(worst)


def _whitening(cov: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows that give each state's standardised residual given the states before it.

    This is the inverse Cholesky factor, less the rows of states that the earlier ones determine.
    """
    rows: list[NDArray[np.float64]] = []
    for index, unit in enumerate(np.eye(len(cov))):
        residual = unit - sum((row @ cov[index]) * row for row in rows)
        variance = residual @ cov @ residual
        if variance > 1e-10 * cov[index, index]:
            rows.append(residual / math.sqrt(variance))
    return np.reshape(rows, (-1, len(cov)))


def mean_interval(samples: ArrayLike) -> Interval:
    """Student's t interval for the mean of independent samples."""
    values = np.asarray(samples, dtype=np.float64)
    mean = float(values.mean())
    if values.size < 2:
        return Interval(mean, -math.inf, math.inf)
    half = float(stdtrit(values.size - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / math.sqrt(values.size))
    return Interval(mean, mean - half, mean + half)


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> Interval:
    """The ratio of two means, from paired samples such as two filters' errors on the same logs (delta method)."""
    top, bottom = np.asarray(numerators, dtype=np.float64), np.asarray(denominators, dtype=np.float64)
    ratio = top.mean() / bottom.mean()
    return mean_interval(ratio + (top - ratio * bottom) / bottom.mean())
