from numpy.random import Generator

import pfgen as pf
from pfgen.language.model import Equations, Numbers


class Rssi(pf.Model):
    """A radio beacon carried round a room, heard by one fixed receiver at a time."""

    width = pf.Parameter(20.66)
    height = pf.Parameter(17.64)
    walk_sd = pf.Parameter(1.0)
    dof = pf.Parameter(4.0)
    rssi_scale = pf.Parameter(6.27)
    power = pf.Parameter(-62.37, tunable=(-128, 0))
    slope = pf.Parameter(13.97)
    beacon_z = pf.Parameter(1.8)

    x = pf.State(0, width)
    y = pf.State(0, height)
    dt = pf.Input(0, 4)
    receiver_x = pf.Input(-8, width + 8)
    receiver_y = pf.Input(-8, height + 8)
    receiver_z = pf.Input(0, 8)
    rssi = pf.Observation(-128, 0)

    def start(self) -> Equations:
        return {"x": pf.Uniform(0, self.width), "y": pf.Uniform(0, self.height)}

    def move(self) -> Equations:
        spread = self.walk_sd * pf.sqrt(self.dt)
        return {
            "x": pf.clip(pf.Normal(self.x, spread), 0, self.width),
            "y": pf.clip(pf.Normal(self.y, spread), 0, self.height),
        }

    def observe(self) -> Equations:
        squared = (self.x - self.receiver_x) ** 2 + (self.y - self.receiver_y) ** 2
        distance = pf.sqrt(pf.maximum(squared + (self.beacon_z - self.receiver_z) ** 2, 0.1**2))
        return {"rssi": pf.StudentT(self.power - self.slope * pf.log10(distance), self.rssi_scale, self.dof)}

    def sample_inputs(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """Twelve receivers on a grid, heard at random times."""
        return {
            "dt": rng.exponential(0.04),
            "receiver_x": self.width * (rng.integers(4) + 0.5) / 4,
            "receiver_y": self.height * (rng.integers(3) + 0.5) / 3,
            "receiver_z": 1.2,
        }
