"""Models and logs that are hard on a resampler, and the check of a whole core against golden."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pfgen.design import Design
from pfgen.golden.reference.sampling import draw_rows
from pfgen.language import Detections, Input, LogLikelihood, Model, Normal, Observation, State
from pfgen.sim.core.regression import run_regression
from pfgen.sim.core.scoreboard import Verification


class Lens(Model):
    """The gain sets the weights: equal at 0, then tied, then spread, and at last dominated by one particle."""

    x = State(-8, 8)
    gain = Input(0, 32)
    y = Observation(-400, 400)

    def start(self) -> dict[str, Any]:
        return {"x": Normal(0, 1)}

    def move(self) -> dict[str, Any]:
        return {"x": Normal(self.x / 2, 1)}

    def observe(self) -> dict[str, Any]:
        return {"y": Normal(self.gain * self.x, 1)}


class Looping(Model):
    """Its weight block takes four clocks a particle."""

    x = State(-16, 16)
    z = Detections(4, -16, 16)

    def start(self) -> dict[str, Any]:
        return {"x": Normal(0, 1)}

    def move(self) -> dict[str, Any]:
        return {"x": Normal(self.x / 2, 1)}

    def observe(self) -> dict[str, Any]:
        return {"z": LogLikelihood(self.z.sum(lambda z: -abs(z - self.x)))}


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


def _lens(scheme: str, particles: int, lanes: int = 1, **options: Any) -> Callable[[], tuple[Any, ...]]:
    log = [ORDINARY, TIED, UNOBSERVED, DOMINATED, LOST, ORDINARY, ORDINARY]
    return lambda: (
        Design(Lens, scheme=scheme, particles=particles, lanes=lanes, **{"outputs": "mean", **options}),
        log,
    )


SMALL_CORES: dict[str, Callable[[], tuple[Any, ...]]] = {
    "systematic": _lens("systematic:ess=0.7", 66, 2, outputs="sd,likelihood"),
    "imh": _lens("imh:burn_in=3,max_proposals=16", 16, 2),
    "iimh": _lens("iimh:burn_in=3", 16, 2),
    "network": _lens("network:rule=weighted,degree=3", 16, 2),
    "split": _lens("split", 17),
    "top": _lens("disturbance:children=auto,max_children=2", 16),
    "children": _lens("disturbance:children=2,keep=systematic", 17),
    "angles": lambda: (Design("bearings", particles=16, lanes=1, outputs="mean,sd,covariance,ess"), None, 5),
}
"""Between them these have nearly every kind of block. Each gives the arguments of `verified`."""


def verified(
    design: Design, log: Sequence[Mapping[str, Any]] | None = None, steps: int = 50, simulator: str = "icarus"
) -> Verification:
    """The core equals golden, and its longest step takes the stated clocks. Without a `log`, `steps` are drawn."""
    result = run_regression(design, log or draw_rows(design.system, steps, design.seed), simulator=simulator)
    assert result.mismatches == 0, str(result)
    measured = result.cycles_per_step, result.latency_cycles
    assert measured == (design.cycles_per_step, design.latency_cycles), f"The core's clocks are {measured}."
    return result


def by_formula(design: Design, proposals: int | None = None) -> int:
    """The period that the report's formula gives."""
    names = {"N": design.particles, "P": design.lanes, "Q": proposals or design.particles, **vars(design.scheme)}
    return int(eval(design.timing.formula.replace("·", "*"), names))
