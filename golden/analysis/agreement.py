"""Whether two groups of filters differ by more than the filters of one group differ from each other."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfgen.formats.estimate import Estimate
from pfgen.graph.evaluate import wrap_angle
from pfgen.graph.traced_model import Variable

_FURTHEST = 3.0
"""In sds. A step in which two runs follow different peaks counts no more than this."""


@dataclass(frozen=True)
class Gap:
    """Root mean square differences between runs: of a state in its own sds, and of a step's log-likelihood in nats."""

    golden_to_float: float
    float_to_float: float

    @property
    def within_noise(self) -> bool:
        return self.golden_to_float <= 1.5 * self.float_to_float + 0.1


class Agreement:
    def __init__(self, states: Sequence[Variable], runs: int) -> None:
        self._states = states
        self._names = [*(state.name for state in states), "log_likelihood"]
        self._angles = np.array([*(state.angle for state in states), False])
        self._pairs = np.array(list(itertools.combinations(range(runs), 2))).T
        self._squares = np.zeros((2, len(self._names)))
        self._steps = 0

    def add(self, golden: Sequence[Estimate], floats: Sequence[Estimate]) -> dict[str, float]:
        """Take a step's estimates from every run, and return the float filters' sd of each state."""
        sds = {state.name: float(np.mean([run[f"{state.name}_sd"] for run in floats])) for state in self._states}
        # A state that is known exactly has no sd to measure by.
        units = [*(max(sds[state.name], (state.high - state.low) * 1e-6) for state in self._states), 1.0]
        fixed, exact = (np.array([[run[name] for name in self._names] for run in runs]) for runs in (golden, floats))
        across = (fixed[:, None] - exact).reshape(-1, len(self._names))
        for row, gaps in enumerate((across, exact[self._pairs[0]] - exact[self._pairs[1]])):
            gaps = np.where(self._angles, wrap_angle(gaps), gaps) / units
            self._squares[row] += np.mean(np.minimum(np.abs(gaps), _FURTHEST) ** 2, axis=0)
        self._steps += 1
        return sds

    def gaps(self) -> dict[str, Gap]:
        sizes = np.sqrt(self._squares / max(self._steps, 1))
        return {name: Gap(*size) for name, size in zip(self._names, sizes.T.tolist(), strict=True)}
