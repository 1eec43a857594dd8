import math
from typing import Any

from numpy.random import Generator

import pfgen as pf
from pfgen.language.model import Equations, Numbers
from pfgen.language.value import Real

DOF = 4
YARD = {3: (-4.0, -3.0), 7: (0.5, -4.0), 12: (4.5, -2.0), 13: (4.0, 3.5), 21: (-1.0, 4.0), 40: (-4.5, 1.5)}


class Landmarks(pf.Model):
    """A robot with odometry, which sees the range and bearing of numbered landmarks on a map."""

    map = pf.FileParameter(pf.LandmarkMap.read, pf.LandmarkMap(YARD))
    sightings = pf.Parameter(8)
    range_max = pf.Parameter(10.0)
    max_distance = pf.Parameter(4.0)
    position_sd = pf.Parameter(0.01)
    heading_sd = pf.Parameter(0.02)
    range_sd = pf.Parameter(0.15)
    bearing_sd = pf.Parameter(0.03)
    _x_range = map.x_min - range_max, map.x_max + range_max
    _y_range = map.y_min - range_max, map.y_max + range_max

    x0 = pf.Parameter(0.0, tunable=_x_range)
    y0 = pf.Parameter(0.0, tunable=_y_range)
    heading0 = pf.Parameter(0.0, tunable=(-math.tau, math.tau))
    start_sd = pf.Parameter(0.1)
    start_heading_sd = pf.Parameter(0.1)

    x = pf.State(*_x_range)
    y = pf.State(*_y_range)
    heading = pf.Angle()
    distance = pf.Input(-max_distance, max_distance)
    turn = pf.AngleInput()
    seen = pf.Detections.with_fields(
        sightings,
        id=pf.Observation(map.id_min - 1, map.id_max + 1, resolution=1, quiet=True),
        range=pf.Observation(0, range_max),
        bearing=pf.AngleObservation(),
    )

    def start(self) -> Equations:
        return {
            "x": pf.Normal(self.x0, self.start_sd),
            "y": pf.Normal(self.y0, self.start_sd),
            "heading": pf.Normal(self.heading0, self.start_heading_sd),
        }

    def move(self) -> Equations:
        course = self.heading + self.turn / 2
        return {
            "x": pf.Normal(self.x + self.distance * pf.cos(course), self.position_sd),
            "y": pf.Normal(self.y + self.distance * pf.sin(course), self.position_sd),
            "heading": pf.Normal(self.heading + self.turn, self.heading_sd),
        }

    def observe(self) -> Equations:
        def sighting(seen: Any) -> Real:
            is_known, x, y = self.map.find(seen.id)
            dx, dy = x - self.x, y - self.y
            by_range = pf.StudentT(pf.hypot(dx, dy), self.range_sd, DOF).log_density(seen.range)
            by_bearing = pf.StudentT(pf.atan2(dy, dx) - self.heading, self.bearing_sd, DOF).log_density(seen.bearing)
            return pf.where(is_known, by_range + by_bearing, 0)

        return {"seen": pf.LogLikelihood(self.seen.sum(sighting))}

    def sample_inputs(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """Drive toward each landmark in turn, and stop short of it."""
        places = list(self.map.places.values())
        x, y = places[step // 40 % len(places)]
        dx, dy = x - state["x"], y - state["y"]
        off_course = math.remainder(math.atan2(dy, dx) - state["heading"], math.tau)
        return {"distance": 0.1 * (math.hypot(dx, dy) > 1), "turn": min(max(off_course, -0.2), 0.2)}

    def sample_observations(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """Each landmark within range is seen half of the time."""
        seen = []
        for number, (x, y) in self.map.places.items():
            dx, dy = x - state["x"], y - state["y"]
            length = math.hypot(dx, dy) + self.range_sd * rng.standard_t(DOF)
            bearing = math.atan2(dy, dx) - state["heading"] + self.bearing_sd * rng.standard_t(DOF)
            if 0 < length < self.range_max and rng.random() < 0.5:
                seen.append({"id": number, "range": length, "bearing": bearing})
        return {"seen": seen[: self.sightings]}
