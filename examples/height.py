"""pfgen run examples/height.py flight.ulg --column 'force=sensor_combined.accelerometer_m_s2[2]' \\
--column altitude=vehicle_air_data.baro_alt_meter"""

import pfgen as pf


class Height(pf.Model):
    """A level aircraft's height, from an accelerometer and a barometer that each keep their own time."""

    ground = pf.Parameter(86.0)
    gravity = pf.Parameter(9.81)

    height = pf.State(-64, 192)
    climb = pf.State(-16, 16)
    bias = pf.State(-2, 2)
    dt = pf.Input(0, 0.5)
    force = pf.Input(-40, 40)  # along the downward axis, so about -9.81 at rest
    altitude = pf.Observation(ground - 64, ground + 192)

    def start(self):
        return {"height": pf.Normal(0, 1), "climb": pf.Normal(0, 0.1), "bias": pf.Normal(0, 0.2)}

    def move(self):
        acceleration = self.bias - self.force - self.gravity
        return {
            "height": pf.Normal(self.height + self.climb * self.dt, 0.1 * pf.sqrt(self.dt)),
            "climb": pf.Normal(self.climb + acceleration * self.dt, 0.1 * pf.sqrt(self.dt)),
            "bias": pf.Normal(self.bias, 0.05 * pf.sqrt(self.dt)),
        }

    def observe(self):
        return {"altitude": pf.Normal(self.ground + self.height, 0.15)}

    def sample_inputs(self, rng, step, state):
        return {"dt": 0.05, "force": rng.normal(-self.gravity, 0.5)}
