import pfgen as pf


class OdometryGps(pf.Model):
    """A vehicle with odometry at every step, and GPS fixes that drop out."""

    x = pf.State(-512, 512)
    y = pf.State(-512, 512)
    heading = pf.Angle()
    dt = pf.Input(0, 2)
    speed = pf.Input(0, 32)
    turn_rate = pf.Input(-1, 1)
    gps_sd = pf.Input(0.5, 32)
    gps_x = pf.Observation(-512, 512)
    gps_y = pf.Observation(-512, 512)

    def start(self):
        return {"x": pf.Normal(0, 3), "y": pf.Normal(0, 3), "heading": pf.Normal(0, 0.3)}

    def move(self):
        distance = pf.Normal(self.speed, 0.05 * self.speed) * self.dt
        slip = 0.3 * pf.sqrt(self.dt)
        return {
            "x": pf.Normal(self.x + distance * pf.cos(self.heading), slip),
            "y": pf.Normal(self.y + distance * pf.sin(self.heading), slip),
            "heading": pf.Normal(self.heading + self.turn_rate * self.dt, 0.03 * pf.sqrt(self.dt)),
        }

    def observe(self):
        return {"gps_x": pf.Normal(self.x, self.gps_sd), "gps_y": pf.Normal(self.y, self.gps_sd)}

    def sample_inputs(self, rng, step, state):
        return {"dt": rng.uniform(0.2, 0.6), "speed": 8, "turn_rate": 0.1, "gps_sd": rng.uniform(2, 5)}

    def sample_observations(self, rng, step, state):
        in_tunnel = step % 30 >= 20
        return {"gps_x": None, "gps_y": None} if in_tunnel else {}
