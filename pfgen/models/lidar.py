import math
from typing import Any

import numpy as np
from numpy.random import Generator

import pfgen as pf
from pfgen.language.model import Equations, Numbers
from pfgen.language.value import Real
from pfgen.models.lidar_plan import floor_plan

LEAST_RUN = 0.01
"""Odometry that moves less than this many metres has no direction."""
MARGIN = 1e-4
"""A reading at a limit of the scanner's range means that nothing came back."""


def turn_size(angle: Any) -> Real:
    """Reversing is no noisier than going forward."""
    return pf.minimum(abs(angle), math.pi - abs(angle))


class Lidar(pf.Model):
    """A robot with odometry and a 2-D laser scanner, on a map. Parameters that amcl also has mean the same."""

    map = pf.FileParameter(pf.OccupancyMap.read, floor_plan())
    cell = pf.Parameter(0.2)
    field_bits = pf.Parameter(3)
    # The area that the core covers. Left at zero, it is the map's own.
    x_min = pf.Parameter(0.0)
    x_max = pf.Parameter(0.0)
    y_min = pf.Parameter(0.0)
    y_max = pf.Parameter(0.0)
    _x_range = pf.where(x_min == x_max, map.x_min, x_min), pf.where(x_min == x_max, map.x_max, x_max)
    _y_range = pf.where(y_min == y_max, map.y_min, y_min), pf.where(y_min == y_max, map.y_max, y_max)

    beams = pf.Parameter(60)
    angle_min = pf.Parameter(-math.radians(88.5))
    angle_increment = pf.Parameter(math.radians(3))
    range_min = pf.Parameter(0.0)
    range_max = pf.Parameter(20.0)
    laser_x = pf.Parameter(0.0)
    laser_y = pf.Parameter(0.0)
    laser_heading = pf.Parameter(0.0)

    max_distance = pf.Parameter(4.0)
    alpha1 = pf.Parameter(0.2)
    alpha2 = pf.Parameter(0.2)
    alpha3 = pf.Parameter(0.2)
    alpha4 = pf.Parameter(0.2)
    sigma_hit = pf.Parameter(0.2)
    z_hit = pf.Parameter(0.5)
    z_rand = pf.Parameter(0.5)
    power = pf.Parameter(0.3)

    x0 = pf.Parameter(0.0, tunable=_x_range)
    y0 = pf.Parameter(0.0, tunable=_y_range)
    heading0 = pf.Parameter(0.0, tunable=(-math.tau, math.tau))
    start_sd = pf.Parameter(0.2, tunable=(0, 16))
    start_heading_sd = pf.Parameter(0.1, tunable=(0, math.tau))
    anywhere = pf.Parameter(0)
    recovery_slow = pf.Parameter(0.0)
    recovery_fast = pf.Parameter(0.0)

    x = pf.State(*_x_range)
    y = pf.State(*_y_range)
    heading = pf.Angle()
    forward = pf.Input(-max_distance, max_distance)
    left = pf.Input(-max_distance, max_distance)
    turn = pf.AngleInput()
    scan = pf.Observation(range_min + MARGIN, range_max - MARGIN, count=beams, quiet=True)

    # Two running means of a beam's likelihood, and the share of particles that their ratio gives up for lost.
    slow = pf.FilterValue(0, z_hit + z_rand / range_max)
    fast = pf.FilterValue(0, z_hit + z_rand / range_max)
    doubt = pf.FilterValue(0, 1, delay=2)

    def start(self) -> Equations:
        self._check()
        if self.anywhere:
            return self._free_pose()
        return {
            "x": pf.Normal(self.x0, self.start_sd),
            "y": pf.Normal(self.y0, self.start_sd),
            "heading": pf.Normal(self.heading0, self.start_heading_sd),
        }

    def move(self) -> Equations:
        """The odometry as a turn, a straight run and a turn, each with noise."""
        run_squared = self.forward**2 + self.left**2
        first = pf.where(run_squared < LEAST_RUN**2, 0, pf.atan2(self.left, self.forward))
        second = pf.wrap(self.turn - first)
        first_squared, second_squared = turn_size(first) ** 2, turn_size(second) ** 2
        first_sd = pf.sqrt(self.alpha1 * first_squared + self.alpha2 * run_squared)
        run_sd = pf.sqrt(self.alpha3 * run_squared + self.alpha4 * (first_squared + second_squared))
        second_sd = pf.sqrt(self.alpha1 * second_squared + self.alpha2 * run_squared)

        course = self.heading + pf.Normal(first, first_sd)
        run = pf.Normal(pf.sqrt(run_squared), run_sd)
        pose = {
            "x": self.x + run * pf.cos(course),
            "y": self.y + run * pf.sin(course),
            "heading": course + pf.Normal(second, second_sd),
        }
        if self.recovery_fast:
            replaced = pf.Uniform(0, 1) < self.doubt
            pose = {name: pf.where(replaced, fresh, pose[name]) for name, fresh in self._free_pose().items()}
        area = self._area()
        return pose | {"x": pf.clip(pose["x"], area.x_min, area.x_max), "y": pf.clip(pose["y"], area.y_min, area.y_max)}

    def observe(self) -> Equations:
        """The likelihood field: each beam is judged by how far its end is from a wall."""

        def log_likelihood(miss: np.ndarray) -> Any:
            return np.log(self.z_hit * np.exp(-0.5 * (miss / self.sigma_hit) ** 2) + self.z_rand / self.range_max)

        field = self._area().field(log_likelihood, self.cell, self.field_bits, loadable="field")
        x, y, first_beam = self._scanner(self.x, self.y, self.heading)

        def beam(index: Real, length: Real) -> Real:
            angle = first_beam + index * self.angle_increment
            return field.nearest(x + length * pf.cos(angle), y + length * pf.sin(angle))

        return {"scan": pf.LogLikelihood(self.power * self.scan.sum(beam))}

    def update(self) -> Equations:
        """Augmented Monte Carlo localisation: doubt grows when the scans fit worse of late than they used to."""
        if not self.recovery_fast:
            return {}
        has_scan = self.scan.count > 0
        fit = pf.exp(self.log_likelihood / (self.power * pf.maximum(self.scan.count, 1)))
        least_fit = self.z_rand / self.range_max
        is_first = self.slow < least_fit / 2
        slow, fast = (
            pf.where(has_scan, pf.where(is_first, fit, mean + rate * (fit - mean)), mean)
            for mean, rate in ((self.slow, self.recovery_slow), (self.fast, self.recovery_fast))
        )
        doubt = pf.maximum(1 - fast / pf.maximum(slow, least_fit), 0)
        return {"slow": slow, "fast": fast, "doubt": pf.where(has_scan, doubt, 0)}

    def sample_inputs(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """Wander toward open space, and slow down before a wall."""
        turns = np.linspace(-0.6, 0.6, 9)
        room = self.map.ranges(state["x"], state["y"], state["heading"] + turns, reach=4).clip(max=4)
        turn = turns[np.argmax(room - abs(turns) + rng.normal(0, 0.3, len(turns)))] / 2 if room.max() > 1 else 0.5
        run = np.clip(room[2:-2].min() - 0.5, 0, 1) / 4
        return {"forward": run * math.cos(turn / 2), "left": run * math.sin(turn / 2), "turn": turn}

    def sample_observations(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """Rays cast on the map. One in twenty is cut short by something that is not on it."""
        x, y, first_beam = self._scanner(state["x"], state["y"], state["heading"])
        angles = first_beam + self.angle_increment * np.arange(self.beams)
        lengths = self.map.ranges(float(x), float(y), angles, self.range_max) + rng.normal(0, 0.03, self.beams)
        return {"scan": lengths * np.where(rng.random(self.beams) < 0.05, rng.uniform(0.1, 1, self.beams), 1)}

    def _scanner(self, x: Real, y: Real, heading: Real) -> tuple[Real, Real, Real]:
        """Where the beams start, and the direction of the first."""
        cos, sin = pf.cos(heading), pf.sin(heading)
        return (
            x + self.laser_x * cos - self.laser_y * sin,
            y + self.laser_x * sin + self.laser_y * cos,
            heading + self.laser_heading + self.angle_min,
        )

    def _free_pose(self) -> dict[str, Real]:
        x, y = self._area().free_point(self.cell, loadable="free")
        return {"x": x, "y": y, "heading": pf.Uniform(-math.pi, math.pi)}

    def _area(self) -> pf.OccupancyMap:
        whole: pf.OccupancyMap = self.map
        x_range = (whole.x_min, whole.x_max) if self.x_min == self.x_max else (self.x_min, self.x_max)
        y_range = (whole.y_min, whole.y_max) if self.y_min == self.y_max else (self.y_min, self.y_max)
        return whole.within(*x_range, *y_range)

    def _check(self) -> None:
        for name in ("sigma_hit", "z_hit", "z_rand", "power"):
            if getattr(self, name) <= 0:
                raise pf.PfgenError(f"{name} is {getattr(self, name):g}. It must be above 0.")
        for name in ("alpha1", "alpha2", "alpha3", "alpha4", "range_min"):
            if getattr(self, name) < 0:
                raise pf.PfgenError(f"{name} is {getattr(self, name):g}. It cannot be negative.")
        area = self._area()
        for name, low, high in (("x0", area.x_min, area.x_max), ("y0", area.y_min, area.y_max)):
            start = getattr(self, name)
            if not self.anywhere and isinstance(start, float) and not low <= start <= high:
                raise pf.PfgenError(
                    f"{name} is {start:g}, off the map. Set it from {low:g} to {high:g}, or anywhere=1."
                )
        if self.anywhere not in (0, 1):
            raise pf.PfgenError(f"anywhere is {self.anywhere:g}. Give 0 or 1.")
        if (self.recovery_slow or self.recovery_fast) and not 0 < self.recovery_slow < self.recovery_fast <= 1:
            raise pf.PfgenError("Recovery needs 0 < recovery_slow < recovery_fast ≤ 1, such as 0.01 and 0.3.")
