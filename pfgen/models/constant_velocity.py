import pfgen as pf
from pfgen.language.model import Equations


class ConstantVelocity(pf.Model):
    """A target in a plane, with one random acceleration an axis and noisy position fixes."""

    dt = pf.Parameter(1.0)
    accel_sd = pf.Parameter(0.1)
    position_sd = pf.Parameter(1.0)
    start_sd = pf.Parameter(1.0)
    start_speed_sd = pf.Parameter(0.5)
    extent = pf.Parameter(1024.0)
    max_speed = pf.Parameter(32.0)

    x = pf.State(-extent, extent)
    y = pf.State(-extent, extent)
    vx = pf.State(-max_speed, max_speed)
    vy = pf.State(-max_speed, max_speed)
    zx = pf.Observation(-extent, extent)
    zy = pf.Observation(-extent, extent)

    def start(self) -> Equations:
        return {
            "x": pf.Normal(0, self.start_sd),
            "y": pf.Normal(0, self.start_sd),
            "vx": pf.Normal(0, self.start_speed_sd),
            "vy": pf.Normal(0, self.start_speed_sd),
        }

    def move(self) -> Equations:
        dt = self.dt
        ax, ay = pf.Normal(0, self.accel_sd), pf.Normal(0, self.accel_sd)
        return {
            "x": self.x + self.vx * dt + ax * dt**2 / 2,
            "y": self.y + self.vy * dt + ay * dt**2 / 2,
            "vx": self.vx + ax * dt,
            "vy": self.vy + ay * dt,
        }

    def observe(self) -> Equations:
        return {"zx": pf.Normal(self.x, self.position_sd), "zy": pf.Normal(self.y, self.position_sd)}
