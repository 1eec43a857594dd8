import math

import pfgen as pf


class CoordinatedTurn(pf.Model):
    """An aircraft that turns at a slowly changing rate, seen by a radar at the origin. Metres and seconds."""

    dt = pf.Parameter(2.0)

    x = pf.State(-32000, 32000)
    y = pf.State(-32000, 32000)
    speed = pf.State(0, 400)
    heading = pf.Angle()
    turn_rate = pf.State(-0.25, 0.25)
    range = pf.Observation(0, 46000)
    bearing = pf.AngleObservation()

    def start(self):
        motion = {"speed": pf.Normal(120, 5), "heading": pf.Normal(2, 0.05), "turn_rate": pf.Normal(0, 0.02)}
        return {"x": pf.Normal(6000, 100), "y": pf.Normal(2000, 100)} | motion

    def move(self):
        turn = self.turn_rate * self.dt
        # The chord of the arc. With sinc, straight flight needs no case of its own.
        chord = self.speed * self.dt * pf.sinc(turn / math.tau)
        return {
            "x": pf.Normal(self.x + chord * pf.cos(self.heading + turn / 2), 10),
            "y": pf.Normal(self.y + chord * pf.sin(self.heading + turn / 2), 10),
            "speed": pf.Normal(self.speed, 1),
            "heading": self.heading + turn,
            "turn_rate": pf.Normal(0.98 * self.turn_rate, 0.005),
        }

    def observe(self):
        return {
            "range": pf.Normal(pf.hypot(self.x, self.y), 60),
            "bearing": pf.VonMises(pf.atan2(self.y, self.x), concentration=1 / 0.015**2),
        }
