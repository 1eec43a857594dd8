import pfgen as pf

CENTRES = {"cell0": -0.8, "cell1": -0.4, "cell2": 0.0, "cell3": 0.4, "cell4": 0.8}


class SpikeCounts(pf.Model):
    """An animal's place on a 2 m track, decoded from cells that each fire most near one place."""

    bin_seconds = pf.Parameter(0.1)
    peak_hz = pf.Parameter(40.0)
    rest_hz = pf.Parameter(1.0)
    field_width = pf.Parameter(0.2)

    place = pf.State(-1, 1)
    cell0, cell1, cell2, cell3, cell4 = (pf.Observation(0, 63, resolution=1) for _ in CENTRES)

    def start(self):
        return {"place": pf.Uniform(-1, 1)}

    def move(self):
        return {"place": pf.clip(pf.Normal(self.place, 0.2 * pf.sqrt(self.bin_seconds)), -1, 1)}

    def observe(self):
        return {cell: pf.Poisson(self.firing_hz(centre) * self.bin_seconds) for cell, centre in CENTRES.items()}

    def firing_hz(self, centre):
        nearness = pf.exp(-0.5 * ((self.place - centre) / self.field_width) ** 2)
        return self.rest_hz + (self.peak_hz - self.rest_hz) * nearness
