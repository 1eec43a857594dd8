import math

from numpy.random import Generator

import pfgen as pf
from pfgen.language.model import Equations, Numbers

LOW, HIGH, SLOTS = 1, 100, 16


class Clutter(pf.Model):
    """A walk on a line, seen among false alarms. The target gives no detection, one or two."""

    q = pf.Parameter(5.0)
    r = pf.Parameter(0.5)
    detection = pf.Parameter(0.9)
    false_alarms = pf.Parameter(5.0)
    extent = pf.Parameter(256.0)

    x = pf.State(-extent, extent)
    z = pf.Detections(SLOTS, -extent, extent)

    def start(self) -> Equations:
        return {"x": pf.Uniform(LOW, HIGH)}

    def move(self) -> Equations:
        return {"x": pf.Normal(self.x, pf.sqrt(self.q))}

    def observe(self) -> Equations:
        target, clutter_density = pf.Normal(self.x, pf.sqrt(self.r)), self.false_alarms / (HIGH - LOW)
        singles = self.z.sum(lambda z: target.density(z) / clutter_density)
        squares = self.z.sum(lambda z: (target.density(z) / clutter_density) ** 2)
        pairs = pf.maximum(singles**2 - squares, 0)
        missed = pf.maximum(1 - self.detection, 1e-3)  # keeps the logarithm finite when detection is 1
        return {"z": pf.LogLikelihood(pf.log(missed + self.detection / 2 * (singles + pairs)))}

    def sample_observations(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        hits = rng.normal(state["x"], math.sqrt(self.r), rng.integers(1, 3) if rng.random() < self.detection else 0)
        false_alarms = rng.uniform(LOW, HIGH, rng.poisson(self.false_alarms))
        return {"z": rng.permutation([*hits, *false_alarms][:SLOTS])}
