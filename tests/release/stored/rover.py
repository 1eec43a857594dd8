"""A user's model, as written for release 0.1.0."""

import pfgen as pf


class Rover(pf.Model):
    slip = pf.Parameter(0.25)
    x0 = pf.Parameter(0.0, tunable=(-16, 16))

    x = pf.State(-64, 64)
    bias = pf.State(-2, 2, resolution=0.001)
    heading = pf.Angle()
    distance = pf.Input(-4, 4)
    fix = pf.Observation(-64, 64)
    compass = pf.AngleObservation()

    def start(self):
        return {"x": pf.Normal(self.x0, 1), "bias": pf.Uniform(-0.25, 0.25), "heading": pf.Normal(0, 0.2)}

    def move(self):
        return {
            "x": pf.Normal(self.x + self.distance + self.bias, self.slip),
            "heading": self.heading + pf.Normal(0, 0.1),
        }

    def observe(self):
        return {"fix": pf.Normal(self.x, 1), "compass": pf.Normal(self.heading, 0.2)}

    def derive(self):
        return {"arrived": self.x > 3}
