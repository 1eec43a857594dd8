"""The Kalman filter: the exact posterior of a model that is linear and Gaussian."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class LinearModel(Protocol):
    """x' = A·x + b + N(0, Q), and y = H·x + d + N(0, R) over the observations that are present."""

    def start(self, first: Mapping[str, float]) -> tuple[Array, Array]:
        """Mean and covariance at step 0, given the values of step 1."""

    def move(self, values: Mapping[str, float], step: int) -> tuple[Array, Array, Array]:
        """A, b and Q."""

    def observe(self, values: Mapping[str, float], step: int) -> tuple[Array, Array, Array, Array]:
        """H, d, R and y."""


@dataclass(frozen=True)
class Posterior:
    """The Gaussian over the states, in the model's order, and the natural log of the step's likelihood."""

    mean: Array
    cov: Array
    log_likelihood: float

    @property
    def sd(self) -> Array:
        return np.sqrt(np.diag(self.cov))


class KalmanFilter:
    """Takes the same `values` as the particle filters; `linear_gaussian` gives the model."""

    def __init__(self, model: LinearModel) -> None:
        self._model = model
        self._step = 0

    def step(self, values: Mapping[str, float]) -> Posterior:
        if not self._step:
            self._mean, self._cov = self._model.start(values)
        self._step += 1
        transition, shift, noise = self._model.move(values, self._step)
        self._mean = transition @ self._mean + shift
        self._cov = transition @ self._cov @ transition.T + noise
        sensing, offset, noise, readings = self._model.observe(values, self._step)
        log_likelihood = self._update(sensing, readings - offset, noise) if len(readings) else 0.0
        return Posterior(self._mean, self._cov, log_likelihood)

    def _update(self, sensing: Array, readings: Array, noise: Array) -> float:
        innovation = readings - sensing @ self._mean
        spread = sensing @ self._cov @ sensing.T + noise
        gain = np.linalg.solve(spread, sensing @ self._cov).T
        kept = np.eye(len(self._mean)) - gain @ sensing
        self._mean = self._mean + gain @ innovation
        # Joseph's form stays symmetric and positive however sharp the sensor is.
        self._cov = kept @ self._cov @ kept.T + gain @ noise @ gain.T
        distance = innovation @ np.linalg.solve(spread, innovation)
        return -0.5 * float(distance + np.linalg.slogdet(math.tau * spread).logabsdet)
