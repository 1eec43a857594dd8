import numpy as np

import pfgen as pf

SIDE = 4000  # metres
east, north = np.meshgrid(np.linspace(0, SIDE, 64), np.linspace(0, SIDE, 64), indexing="ij")
HEIGHTS = 300 + 80 * np.sin(east / 310) * np.cos(north / 270) + 40 * np.sin((east + 2 * north) / 230)  # or np.load(...)
terrain = pf.Table(HEIGHTS, (0, SIDE), (0, SIDE))


class TerrainNavigation(pf.Model):
    """An aircraft with drifting dead reckoning, and a radar altimeter that sometimes sees treetops."""

    x = pf.State(0, SIDE)
    y = pf.State(0, SIDE)
    dx = pf.Input(-64, 64)
    dy = pf.Input(-64, 64)
    altitude = pf.Input(0, 2048)
    clearance = pf.Observation(0, 2048)

    def start(self):
        return {"x": pf.Normal(2000, 60), "y": pf.Normal(1000, 60)}

    def move(self):
        return {"x": pf.Normal(self.x + self.dx, 3), "y": pf.Normal(self.y + self.dy, 3)}

    def observe(self):
        expected = self.altitude - terrain(self.x, self.y)
        return {"clearance": pf.Mixture((0.8, pf.Normal(expected, 3)), (0.2, pf.Normal(expected - 12, 8)))}

    def sample_inputs(self, rng, step, state):
        return {"dx": 30 * np.cos(step / 33), "dy": 30 * np.sin(step / 33), "altitude": 900}
