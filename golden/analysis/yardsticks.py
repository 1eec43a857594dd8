"""What an error in each column of the estimates is measured against, and how much of one is tolerated."""

import math
from collections.abc import Mapping

import numpy as np

from pfgen.core.estimator.columns import EstimateColumn
from pfgen.design import Design
from pfgen.golden.reference.kernel import Floats
from pfgen.graph.node import Node, walk

LARGEST = 3.0
"""In sds. No step counts for more, so that one wild step cannot condemn a long log."""
_MEAN_TOLERANCE, _SD_TOLERANCE = 0.15, 0.05
_LOG_LIKELIHOOD_TOLERANCE = 0.75
_LONG_LOG, _NATS_A_STEP = 2000, 0.002
_AMPLE_PARTICLES, _VERY_LONG_LOG = 1024, 10_000

_LEAST_OF_WIDEST = 0.01
"""An sd that has shrunk below this share of its widest has most likely run out of distinct particles."""
_LEAST_OF_RANGE = 1e-4
"""For a value that is known exactly, and so has no sd."""
_LEAST_OF_MODE = 0.05
_ROUNDING = 1e-13
_JUMPS = ("positive", "entry", "floor")


def tolerance(column: EstimateColumn, particles: int, observed_steps: int) -> float:
    """In the column's yardstick; for the log-likelihood, in nats over the whole log.

    With few particles it is wider, as an error that Monte Carlo noise drowns is not worth more bits.
    """
    if column.statistic == "likelihood":
        return _LOG_LIKELIHOOD_TOLERANCE + _NATS_A_STEP * max(observed_steps - _LONG_LOG, 0)
    noise = 1 / math.sqrt(particles)
    return max(_SD_TOLERANCE, noise) if column.statistic == "sd" else max(_MEAN_TOLERANCE, 2 * noise)


def unseen_rounding_tolerance(particles: int, observed_steps: int) -> float:
    """In nats: the likely error from rounding the readings. Few particles, or a very long log, drown more of it."""
    drowned = max(1, math.sqrt(_AMPLE_PARTICLES / particles)) * max(1, observed_steps / _VERY_LONG_LOG)
    return _LOG_LIKELIHOOD_TOLERANCE * drowned


class Yardsticks:
    """A column's own sd, where it has one that can be believed. The sample size is measured against itself."""

    def __init__(self, design: Design) -> None:
        self._design = design
        states = design.system.states
        self._spans = np.array([state.high - state.low for state in states])
        self._reaches = np.array([max(-state.low, state.high) for state in states])
        self._least = np.array([_LEAST_OF_MODE * state.discrete for state in states])
        angles = {(state.name,) for state in states if state.angle}
        self._wrapping = {c.name for c in design.described_columns if c.of in angles and c.statistic != "sd"}
        self._widest = np.zeros(len(states))
        self._widest_derived = dict.fromkeys(design.system.derived, 0.0)
        self._stepped = {name for name, root in design.system.derived.items() if _is_stepped(root)}

    def of_states(self, sds: Floats) -> Floats:
        self._widest = np.maximum(self._widest, sds)
        spread = self._widest > _ROUNDING * self._reaches
        least = np.where(spread, _LEAST_OF_WIDEST * self._widest, _LEAST_OF_RANGE * self._spans)
        return np.asarray(np.maximum(sds, np.maximum(least, self._least)))

    def of_columns(self, states: Floats, derived: Mapping[str, tuple[float, float]], ess: float) -> dict[str, float]:
        """For the statistics of particles. `states` is from `of_states`, and `derived` has outputs' means and sds."""
        units = {state.name: float(unit) for state, unit in zip(self._design.system.states, states, strict=True)}
        units |= {name: self._of_derived(name, *moments) for name, moments in derived.items()}
        return {
            column.name: ess if column.statistic == "ess" else math.prod(units[name] for name in column.of)
            for column in self._design.described_columns
            if column.statistic not in ("likelihood", "value")
        }

    def apart(self, column: str, this: float, that: float) -> float:
        return math.remainder(this - that, math.tau) if column in self._wrapping else this - that

    def _of_derived(self, name: str, mean: float, sd: float) -> float:
        widest = self._widest_derived[name] = max(self._widest_derived[name], sd)
        field = self._design.output_packet[name].format
        span = field.lsb * (field.highest - field.lowest)
        if name in self._stepped:
            # Like a mode, it may be all but certain. A condition's field spans -2 to 2.
            return max(sd, _LEAST_OF_MODE * min(span / 4, max(widest, abs(mean), 1.0)))
        if sd > _ROUNDING * abs(mean):
            # An output may rightly span many octaves, so its sd may shrink as far as its value does.
            return max(sd, _LEAST_OF_WIDEST * min(widest, abs(mean)))
        return max(_LEAST_OF_WIDEST * max(widest, abs(mean)), _LEAST_OF_RANGE * span)


def _is_stepped(root: Node) -> bool:
    """Whether the output reads the states only through jumps, as a condition does."""
    jumps = [node for node in walk([root]) if node.op in _JUMPS]
    return all(node.op != "state" for node in walk([root], stop=jumps))
