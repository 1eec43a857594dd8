"""Finds the top of a log-likelihood, and each parameter's 95% profile-likelihood interval."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from pfgen.errors import PfgenError
from pfgen.studies.fitting.climbing import (
    FALL_AT_95_PERCENT,
    Peak,
    axes_at,
    climb_exactly,
    climb_through_noise,
    visible_fall,
)
from pfgen.studies.fitting.coordinates import REACH
from pfgen.studies.fitting.likelihood import Array, Likelihood

_REPEATS = 6
_LOW_NOISE = 1.0
_MOST_ADDED_PARTICLES = 8192
"""The search raises the particles to this by itself, if the noise is not low with fewer."""
_MOST_STAGES = 16
_ROUNDS_A_STAGE = 4
"""The noise may rise on the way up, and a climb that assumes too little of it never settles."""
_MOST_TRIALS = 16
_MOST_RESTARTS = 2


@dataclass(frozen=True)
class Maximum:
    point: Array
    value: float
    start_value: float
    noise: float
    """The sd of one run's log-likelihood."""
    flagged_steps: int
    axes: Array
    settled: bool


class _FoundHigher(Exception):
    """A profile passed a point above the supposed maximum."""

    def __init__(self, point: Array) -> None:
        self.point = point


def search(likelihood: Likelihood) -> tuple[Maximum, dict[str, tuple[float, float]]]:
    """The maximum, and the intervals. An end that the log does not bound is that of the parameter's valid range."""
    names = [coordinate.name for coordinate in likelihood.coordinates]
    maximum = first = _maximise(likelihood, np.zeros(len(names)))
    restarts = 0
    while True:
        profile = _Profile(likelihood, maximum, may_restart=restarts < _MOST_RESTARTS)
        try:
            intervals = {name: (profile.end(index, -1), profile.end(index, 1)) for index, name in enumerate(names)}
        except _FoundHigher as higher:
            maximum, restarts = _maximise(likelihood, higher.point), restarts + 1
        else:
            settled = maximum.settled and not profile.found_higher
            return replace(maximum, start_value=first.start_value, settled=settled), intervals


def _measure(likelihood: Likelihood, point: Array) -> tuple[float, float]:
    """The mean and sd of the log-likelihood."""
    values = likelihood([point] * (1 if likelihood.exact else _REPEATS))
    if not np.isfinite(values).all():
        place = ", ".join(f"{name} = {value:g}" for name, value in likelihood.parameters(point).items())
        raise PfgenError(f"The log has no finite likelihood at {place}. Start from other values, with --set.")
    return float(values.mean()), 0.0 if likelihood.exact else float(values.std(ddof=1))


def _maximise(likelihood: Likelihood, start: Array) -> Maximum:
    likelihood.stage = "Climbing"
    start_value, noise = _measure(likelihood, start)
    peak = Peak(start, start_value, np.eye(len(start)))
    if likelihood.exact:
        # The second climb has axes that suit the peak's shape, and so finishes what the first could not.
        rough = climb_exactly(likelihood, start, peak.axes)
        peak = climb_exactly(likelihood, rough.point, axes_at(likelihood, rough.point))
        return Maximum(peak.point, peak.value, start_value, 0.0, 0, peak.axes, peak.settled)

    # Far from the top the noise is large and hides detail, so climb again whenever it has fallen or can be lowered.
    value = start_value
    for _ in range(_MOST_STAGES):
        peak = climb_through_noise(likelihood, peak.point, peak.axes, noise, rounds=_ROUNDS_A_STAGE)
        value_before, noise_assumed, (value, noise) = value, noise, _measure(likelihood, peak.point)
        noise_fell = visible_fall(noise) < visible_fall(noise_assumed) / 2
        if noise <= _LOW_NOISE or likelihood.particles >= _MOST_ADDED_PARTICLES:
            if peak.settled and not noise_fell:
                break
            continue
        # Rare, very low runs can keep a climb from settling. Once it stops rising, only more particles help.
        if value > value_before + visible_fall(noise) and (noise_fell or not peak.settled):
            continue
        wanted = likelihood.particles * 2 ** math.ceil(2 * math.log2(noise / _LOW_NOISE))
        likelihood.particles = min(wanted, _MOST_ADDED_PARTICLES)
        value, noise = _measure(likelihood, peak.point)
    return Maximum(peak.point, value, start_value, noise, likelihood.flagged_steps, peak.axes, peak.settled)


class _Profile:
    """The highest log-likelihood that the other parameters can reach, as one moves away from the maximum."""

    def __init__(self, likelihood: Likelihood, maximum: Maximum, may_restart: bool) -> None:
        self._likelihood = likelihood
        self._maximum = maximum
        self._may_restart = may_restart
        self._fall = visible_fall(maximum.noise)
        self._tolerance = 0.02 if likelihood.exact else 0.25
        self.found_higher = False

    def end(self, index: int, side: int) -> float:
        """The value of a parameter at one end of its interval."""
        coordinate, centre = self._likelihood.coordinates[index], self._maximum.point[index]
        self._likelihood.stage = f"Bounding {coordinate.name}"
        distance = side * self._distance_to_fall(index, side)
        if math.isinf(distance):
            return coordinate.high if side > 0 else coordinate.low
        # Noise may have called for a larger fall than the interval's. Near a top, distance goes as its root. That
        # could hold in the coordinate or in the value, so take the wider.
        share = math.sqrt(FALL_AT_95_PERCENT / self._fall)
        best = coordinate.value(centre)
        ends = coordinate.value(centre + share * distance), best + share * (coordinate.value(centre + distance) - best)
        return float(max(ends) if side > 0 else min(ends))

    def _distance_to_fall(self, index: int, side: int) -> float:
        """By false position on the root of the fall, which is nearly straight. Infinite if it never falls so far."""
        top, axes = self._maximum.point, self._maximum.axes
        ridge = side * axes @ axes[index] / (axes[index] @ axes[index])
        across = axes @ null_space(axes[index][None])
        room = REACH - side * top[index]
        inside, inside_root, inside_point = 0.0, 0.0, top
        outside, outside_root = math.inf, math.inf
        distance = min(float(np.linalg.norm(axes[index])), room)
        for _ in range(_MOST_TRIALS):
            if inside >= room:
                return math.inf
            point, root = self._climb(inside_point + (distance - inside) * ridge, across)
            if abs(root - 1) < self._tolerance:
                return distance / root if outside == math.inf and not inside else distance
            if root < 1:
                ridge = (point - inside_point) / (distance - inside)
                inside, inside_root, inside_point = distance, root, point
            else:
                outside, outside_root = distance, root
            if outside == math.inf:
                distance = min(distance / max(root, 0.4), room)
            else:
                share = (1 - inside_root) / (outside_root - inside_root)
                distance = inside + (outside - inside) * min(max(share, 0.25), 0.9)
        return outside

    def _climb(self, start: Array, axes: Array) -> tuple[Array, float]:
        """The best point, and the root of its fall as a share of the fall that is sought."""
        if self._likelihood.exact:
            peak = climb_exactly(self._likelihood, start, axes, least_slope=0.1)
        else:
            peak = climb_through_noise(self._likelihood, start, axes, self._maximum.noise, roughly=True)
        fall = self._maximum.value - peak.value
        if fall < -(0.05 if self._likelihood.exact else self._fall):
            self.found_higher = True
            if self._may_restart:
                raise _FoundHigher(peak.point)
        return peak.point, math.sqrt(max(fall, 0) / self._fall)
