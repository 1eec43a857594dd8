"""Models and logs that are hard on a resampler, and the check of a whole core against golden."""

from collections.abc import Mapping, Sequence
from typing import Any

import pfgen as pf
from pfgen.design import Design
from pfgen.sim.core.scoreboard import Verification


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


class Looping(pf.Model):
    """Its weight block takes four clocks a particle."""

    x = pf.State(-16, 16)
    z = pf.Detections(4, -16, 16)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {"x": pf.Normal(self.x / 2, 1)}

    def observe(self):
        return {"z": pf.LogLikelihood(self.z.sum(lambda z: -abs(z - self.x)))}


ORDINARY, EQUAL, TIED = {"gain": 1, "y": 1}, {"gain": 0, "y": 1}, {"gain": 0.05, "y": 0.5}
DOMINATED, LONE = {"gain": 32, "y": 0.5}, {"gain": 16, "y": 55}
UNOBSERVED, LOST = {"gain": 1}, {"gain": 0, "y": 250}
HARD_LOG = [
    ORDINARY,
    EQUAL,
    LONE,
    UNOBSERVED,
    UNOBSERVED,
    ORDINARY,
    LOST,
    LONE,
    EQUAL,
    TIED,
    DOMINATED,
    *[ORDINARY] * 3,
]
"""For `Lens`."""

DETECTIONS = [{"z0": 1, "z1": 0.5, "z2": -1, "z3": 2}, {"z0": -1}, {"z1": 0, "z2": 0.25}] * 3
"""For `Looping`."""


def verified(
    design: Design, log: Sequence[Mapping[str, Any]] | None = None, steps: int | None = None, simulator: str = "icarus"
) -> Verification:
    """The core equals golden, and its longest step takes the stated clocks."""
    result: Verification = pf.verify(design, log, steps=steps, simulator=simulator)
    assert result.mismatches == 0, str(result)
    assert (result.cycles_per_step, result.latency_cycles) == (design.cycles_per_step, design.latency_cycles)
    return result


def by_formula(design: Design, proposals: int | None = None) -> int:
    """The period that the report's formula gives."""
    names = {"N": design.particles, "P": design.lanes, "Q": proposals or design.particles, **vars(design.scheme)}
    return int(eval(design.timing.formula.replace("·", "*"), names))
