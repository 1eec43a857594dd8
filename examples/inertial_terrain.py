import numpy as np

import pfgen as pf

SIDE = 6000  # metres


def hills(points=96, waves=40):
    """Random hills with an sd of 80 m, a few hundred metres across. A real map would come from np.load."""
    rng = np.random.default_rng(1)
    east, north = np.meshgrid(*[np.linspace(0, SIDE, points)] * 2, indexing="ij")
    heights = np.full_like(east, 400)
    for _ in range(waves):
        per_east, per_north = rng.normal(0, 1 / 250, 2)
        phase = rng.uniform(0, 2 * np.pi)
        heights += 80 * np.sqrt(2 / waves) * np.sin(per_east * east + per_north * north + phase)
    return heights


terrain = pf.Table(hills(), (0, SIDE), (0, SIDE))


class InertialTerrain(pf.Model):
    """An aircraft whose inertial navigator drifts, corrected by the height of the ground below it.

    The navigator reports each step's movement, dx and dy. Its errors of speed, vx and vy, grow with the biases of its
    accelerometers, ax and ay. Those four are linear and Gaussian: try `--marginalise vx,vy,ax,ay`.
    """

    x = pf.State(0, SIDE)
    y = pf.State(0, SIDE)
    vx = pf.State(-32, 32)
    vy = pf.State(-32, 32)
    ax = pf.State(-0.25, 0.25)
    ay = pf.State(-0.25, 0.25)
    dx = pf.Input(-64, 64)
    dy = pf.Input(-64, 64)
    height = pf.Observation(0, 1024)

    def start(self):
        return {
            "x": pf.Normal(1000, 60),
            "y": pf.Normal(1000, 60),
            "vx": pf.Normal(0, 2),
            "vy": pf.Normal(0, 2),
            "ax": pf.Normal(0, 0.03),
            "ay": pf.Normal(0, 0.03),
        }

    def move(self):
        return {
            "x": pf.Normal(self.x + self.dx + self.vx + self.ax / 2, 0.5),
            "y": pf.Normal(self.y + self.dy + self.vy + self.ay / 2, 0.5),
            "vx": self.vx + self.ax,
            "vy": self.vy + self.ay,
            "ax": pf.Normal(self.ax, 0.002),
            "ay": pf.Normal(self.ay, 0.002),
        }

    def observe(self):
        return {"height": pf.Normal(terrain(self.x, self.y), 3)}

    def sample_inputs(self, rng, step, state):
        return {"dx": 25, "dy": 25}
