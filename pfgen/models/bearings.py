import pfgen as pf
from pfgen.language.model import Equations


class Bearings(pf.Model):
    """Bearings-only tracking of a target on a straight course. `rate` is its speed over its range."""

    bearing0 = pf.Parameter(2.4)
    heading0 = pf.Parameter(-1.7)
    rate0 = pf.Parameter(0.04)
    start_bearing_sd = pf.Parameter(0.05)
    start_heading_sd = pf.Parameter(0.2)
    start_rate_sd = pf.Parameter(0.01)
    bearing_sd = pf.Parameter(0.01)
    heading_sd = pf.Parameter(0.02)
    rate_sd = pf.Parameter(0.001)
    noise_sd = pf.Parameter(0.03)

    bearing = pf.Angle()
    heading = pf.Angle()
    rate = pf.State(0, 0.5)
    y = pf.AngleObservation()

    def start(self) -> Equations:
        return {
            "bearing": pf.Normal(self.bearing0, self.start_bearing_sd),
            "heading": pf.Normal(self.heading0, self.start_heading_sd),
            "rate": pf.Normal(self.rate0, self.start_rate_sd),
        }

    def move(self) -> Equations:
        # The target's next position, seen along its bearing and in units of its range.
        course = self.heading - self.bearing
        along, across = 1 + self.rate * pf.cos(course), self.rate * pf.sin(course)
        rate = self.rate / pf.sqrt(1 + self.rate**2 + 2 * self.rate * pf.cos(course))
        return {
            "bearing": pf.Normal(self.bearing + pf.atan2(across, along), self.bearing_sd),
            "heading": pf.Normal(self.heading, self.heading_sd),
            "rate": pf.clip(pf.Normal(rate, self.rate_sd), 0, 0.5),
        }

    def observe(self) -> Equations:
        return {"y": pf.Normal(self.bearing, self.noise_sd)}
