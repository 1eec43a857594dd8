"""A model for testing resamplers."""

import pfgen as pf


class Lens(pf.Model):
    """The gain sets the weights: equal at 0, then tied, then spread, and at last dominated by one particle."""

    x = pf.State(-8, 8)
    gain = pf.Input(0, 32)
    y = pf.Observation(-400, 400)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {"x": pf.Normal(self.x / 2, 1)}

    def observe(self):
        return {"y": pf.Normal(self.gain * self.x, 1)}
