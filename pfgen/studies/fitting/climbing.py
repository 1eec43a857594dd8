"""Two ways up a log-likelihood: L-BFGS-B if it is exact, and response surfaces if it is noisy.

Differences of a noisy function are all noise. So the second takes points far enough apart for the function to fall by
several times its noise, fits a quadratic to them, and moves to that one's top (Box and Wilson, 1951, "On the
experimental attainment of optimum conditions").
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from pfgen.studies.fitting.coordinates import REACH

Array = NDArray[np.float64]
Function = Callable[[Array], Array]
"""From points, as rows, to their values."""

FALL_AT_95_PERCENT = 1.9207
"""Half of chi-squared's 95th percentile, for one degree of freedom."""
_MOST_ROUNDS = 40
_LONGEST_AXIS = 1.0
_LONGEST_STEP = 1.5
"""In axes."""
_DIFFERENCE = 1e-5
_SECOND_DIFFERENCE = 1e-2


@dataclass(frozen=True)
class Peak:
    point: Array
    value: float
    axes: Array
    """Its columns span the directions that are searched. Along each, the function falls by about `visible_fall`."""
    settled: bool = True


def visible_fall(noise: float) -> float:
    """A fall in the log-likelihood that stands well clear of noise with this sd."""
    return max(FALL_AT_95_PERCENT, 5 * noise)


def climb_exactly(function: Function, start: Array, axes: Array, least_slope: float = 0.01) -> Peak:
    """In boxes that grow, because one long step could land where a variance is nearly 0 and the slope is gone."""
    point, value, box = start, float(function(start[None])[0]), 2.0
    if not axes.size or not math.isfinite(value):
        return Peak(point, value, axes)
    size = axes.shape[1]
    offsets = _DIFFERENCE * np.vstack([np.zeros(size), np.eye(size)])

    def loss_and_slope(step: Array) -> tuple[float, Array]:
        """Both are relative to the box's centre."""
        values = function(point + (step + offsets) @ axes.T)
        if not math.isfinite(values[0]):
            return 1.0, np.zeros(size)
        ahead = np.where(np.isfinite(values), values, values[0])[1:]
        return value - values[0], (values[0] - ahead) / _DIFFERENCE

    for _ in range(_MOST_ROUNDS):
        limits: Any = {"ftol": 1e-5, "gtol": least_slope}
        bounds = [(-box, box)] * size
        found = minimize(loss_and_slope, np.zeros(size), jac=True, method="L-BFGS-B", bounds=bounds, options=limits)
        point, value = np.clip(point + axes @ found.x, -REACH, REACH), value - float(found.fun)
        if np.abs(found.x).max() < box or found.fun > -1e-4:
            return Peak(point, value, axes)
        box *= 1.5
    return Peak(point, value, axes, settled=False)


def axes_at(function: Function, point: Array) -> Array:
    """The axes of an exact function's peak, from its second differences."""
    steps = _SECOND_DIFFERENCE * _composite_design(len(point))
    values = function(point + steps)
    if not np.isfinite(values).all():
        return _SECOND_DIFFERENCE * np.eye(len(point))
    curvatures, directions = np.linalg.eigh(_Quadratic.through(steps, values).curvature)
    least = FALL_AT_95_PERCENT / _LONGEST_AXIS**2
    return np.asarray(directions * np.sqrt(FALL_AT_95_PERCENT / np.maximum(curvatures, least)))


def climb_through_noise(
    function: Function, start: Array, axes: Array, noise: float, *, roughly: bool = False, rounds: int = _MOST_ROUNDS
) -> Peak:
    """`noise` is the sd of the function's values. Unless `roughly`, it goes on until the axes suit the peak too."""
    if not axes.size:
        return Peak(start, float(function(np.array([start, start])).mean()), axes)
    fall, steps, point = visible_fall(noise), _composite_design(axes.shape[1]), start
    for _ in range(rounds):
        points = point + steps @ axes.T
        values = function(points)
        if not np.isfinite(values).any():
            return Peak(point, -math.inf, axes)
        best = int(values.argmax())
        if not np.isfinite(values).all():
            point, axes = points[best], axes / 2
            continue

        surface = _Quadratic.through(steps, values)
        step = surface.top()
        top = np.clip(point + axes @ step, -REACH, REACH)
        fitted_axes = _reshaped(axes, surface, step, fall)
        gain = surface.gain(step)
        if gain < fall / 4 and (roughly or _are_alike(axes, fitted_axes)):
            # Along a flat direction a step is only noise.
            worthwhile = gain > noise / 4 or np.abs(step).max() < 1
            return Peak(top if worthwhile else point, surface.height + gain, fitted_axes)
        if gain < fall / 4 or function(np.array([top, top])).mean() > values[best] - 2 * noise:
            point, axes = top, fitted_axes
        else:  # The quadratic is a poor likeness.
            point, axes = points[best], axes if steps[best].any() else _halved(axes, fitted_axes)
    return Peak(points[best], float(values[best]), axes, settled=False)


def _composite_design(size: int) -> Array:
    """The centre twice, then points at distance 1 along each axis and between each pair of axes."""
    star = np.vstack([np.eye(size), -np.eye(size)])
    between = [(a + b) / math.sqrt(2) for a, b in itertools.combinations(star, 2) if not a @ b]
    return np.vstack([np.zeros((2, size)), star, *between])


@dataclass(frozen=True)
class _Quadratic:
    height: float
    slope: Array
    curvature: Array
    """The value at u is height + slope·u - u·curvature·u."""

    @classmethod
    def through(cls, steps: Array, values: Array) -> "_Quadratic":
        """By least squares."""
        size = steps.shape[1]
        rows, columns = np.triu_indices(size)
        terms = np.column_stack([np.ones(len(steps)), steps, -steps[:, rows] * steps[:, columns]])
        coefficients = np.linalg.lstsq(terms, values, rcond=None)[0]
        upper = np.zeros((size, size))
        upper[rows, columns] = coefficients[1 + size :]
        return cls(float(coefficients[0]), coefficients[1 : 1 + size], (upper + upper.T) / 2)

    def gain(self, step: Array) -> float:
        return float(self.slope @ step - step @ self.curvature @ step)

    def top(self) -> Array:
        size = len(self.slope)

        def loss(step: Array) -> float:
            return -self.gain(step)

        return np.asarray(minimize(loss, np.zeros(size), bounds=[(-_LONGEST_STEP, _LONGEST_STEP)] * size).x)


def _reshaped(axes: Array, surface: _Quadratic, step: Array, fall: float) -> Array:
    """The surface's principal axes, each brought nearer to the length at which it falls by `fall`."""
    curvatures, directions = np.linalg.eigh(surface.curvature)
    stretches = np.sqrt(fall / np.clip(curvatures, fall / 4, fall * 16))
    # An axis along which the top is still far off does not shrink.
    stretches = np.maximum(stretches, np.abs(step @ directions) / _LONGEST_STEP)
    unit_axes, lengths, _ = np.linalg.svd(axes @ directions * stretches, full_matrices=False)
    return np.asarray(unit_axes * np.minimum(lengths, _LONGEST_AXIS))


def _stretches(axes: Array, others: Array) -> Array:
    """How many times longer the second ellipsoid is than the first, in each principal direction."""
    return np.linalg.svd(np.linalg.pinv(axes) @ others, compute_uv=False)


def _are_alike(axes: Array, others: Array) -> bool:
    return bool(np.abs(np.log2(_stretches(axes, others))).max() < 0.75)


def _halved(axes: Array, fitted_axes: Array) -> Array:
    """The fitted shape, at a size that is smaller than the present one."""
    return fitted_axes * min(1.0, 0.5 / float(_stretches(axes, fitted_axes).min()))
