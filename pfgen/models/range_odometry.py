import math

from numpy.random import Generator

import pfgen as pf
from pfgen.language.model import Equations, Numbers


class RangeOdometry(pf.Model):
    """A wheeled robot with odometry, ranging to one known beacon at a time."""

    extent = pf.Parameter(64.0)
    max_distance = pf.Parameter(4.0)
    x0 = pf.Parameter(0.0, tunable=(-extent, extent))
    y0 = pf.Parameter(0.0, tunable=(-extent, extent))
    heading0 = pf.Parameter(0.0, tunable=(-math.tau, math.tau))
    start_sd = pf.Parameter(1.0)
    start_heading_sd = pf.Parameter(0.1)
    position_sd = pf.Parameter(0.05)
    heading_sd = pf.Parameter(0.01)
    range_scale = pf.Parameter(1.0)
    range_offset = pf.Parameter(0.0, tunable=(-extent, extent))
    range_sd = pf.Parameter(0.5)

    x = pf.State(-extent, extent)
    y = pf.State(-extent, extent)
    heading = pf.Angle()
    distance = pf.Input(-max_distance, max_distance)
    turn = pf.AngleInput()
    beacon_x = pf.Input(-extent, extent)
    beacon_y = pf.Input(-extent, extent)
    range = pf.Observation(0, 3 * extent)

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
        to_beacon = pf.hypot(self.x - self.beacon_x, self.y - self.beacon_y)
        return {"range": pf.Normal(self.range_scale * to_beacon + self.range_offset, self.range_sd)}

    def sample_inputs(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """Chase a point round a figure of eight, and range to four corner beacons in turn."""
        half = self.extent / 2
        dx, dy = half * math.sin(step / 80) - state["x"], half / 2 * math.sin(step / 40) - state["y"]
        off_course = math.remainder(math.atan2(dy, dx) - state["heading"], math.tau)
        return {
            "distance": min(math.hypot(dx, dy) / 8, self.extent / 64),
            "turn": min(max(off_course, -0.2), 0.2),
            "beacon_x": 1.25 * half * (1, -1, -1, 1)[step % 4],
            "beacon_y": 1.25 * half * (1, 1, -1, -1)[step % 4],
        }
