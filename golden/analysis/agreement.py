"""Whether golden filters differ from float ones by more than the filters of one group differ from each other.

Unlike the audit, this takes each filter whole, with its resampler and its random numbers.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.formats.random_streams import SEED_BITS
from pfgen.golden.analysis.yardsticks import LARGEST, Yardsticks, tolerance
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter

_STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Gap:
    """How a column differs between runs: in its own sds, for `ess` as a share, and for `log_likelihood` in nats."""

    golden_to_float: float
    """The root mean square over the steps."""
    float_to_float: float
    bias: float = 0.0
    """Golden less float: the mean over the steps, or for `log_likelihood` the sum."""
    bias_allowed: float = math.inf

    @property
    def within_noise(self) -> bool:
        return self.golden_to_float <= 1.5 * self.float_to_float + 0.1 and abs(self.bias) <= self.bias_allowed


class Agreement:
    """Runs so many golden filters, and as many float ones, each with its own seed. The design must output its sds."""

    def __init__(self, design: Design, runs: int) -> None:
        designs = [design, *(design.replace(seed=(design.seed + run) % 2**SEED_BITS) for run in range(1, runs))]
        self.golden, self._floats = [GoldenFilter(each) for each in designs], [FloatFilter(each) for each in designs]
        self._design, self._runs = design, runs
        self._yardsticks = Yardsticks(design)
        self._names = design.estimate_columns
        self._summed = np.array([column.statistic == "likelihood" for column in design.described_columns])
        self._pairs = np.array(list(itertools.combinations(range(runs), 2))).T
        self._squares = np.zeros((2, len(self._names)))
        self._totals = np.zeros((2, runs, len(self._names)))
        self._variances = np.zeros(len(self._names))
        self._steps = self._observed_steps = self.float_lost_steps = 0

    def step(self, values: Mapping[str, Any]) -> Estimate:
        """Give every filter the row, and return the first golden one's estimate."""
        golden, floats = ([run.step(values) for run in group] for group in (self.golden, self._floats))
        units = self._units(floats)
        fixed, exact = offsets = np.nan_to_num(
            [
                [
                    [self._yardsticks.apart(name, run[name], floats[0][name]) / units[name] for name in units]
                    for run in group
                ]
                for group in (golden, floats)
            ]
        )
        across = (fixed[:, None] - exact).reshape(-1, len(units))
        for row, gaps in enumerate((across, exact[self._pairs[0]] - exact[self._pairs[1]])):
            self._squares[row] += np.mean(np.minimum(np.abs(gaps), LARGEST) ** 2, axis=0)
        offsets = offsets - np.median(exact, axis=0)
        offsets = np.where(self._summed, offsets, np.clip(offsets, -LARGEST, LARGEST))
        self._totals += offsets
        self._variances += offsets.var(axis=1, ddof=1).mean(axis=0)
        self._steps += 1
        self._observed_steps += self._floats[0].kernel.observed
        self.float_lost_steps += Flags.LOST in floats[0].flags
        return golden[0]

    def gaps(self) -> dict[str, Gap]:
        steps = max(self._steps, 1)
        sizes = np.sqrt(self._squares / steps)
        # A few runs can agree by chance, so their spread is taken as at least that of independent steps.
        variances = np.maximum(self._totals.var(axis=1, ddof=1).mean(axis=0), self._variances)
        divisors = np.where(self._summed, 1, steps)
        biases = (self._totals[0].mean(axis=0) - self._totals[1].mean(axis=0)) / divisors
        noises = _STANDARD_ERRORS * np.sqrt(2 * variances / self._runs) / divisors
        design = self._design
        return {
            column.name: Gap(size[0], size[1], bias, noise + tolerance(column, design.particles, self._observed_steps))
            for column, size, bias, noise in zip(
                design.described_columns, sizes.T.tolist(), biases.tolist(), noises.tolist(), strict=True
            )
        }

    def _units(self, floats: list[Estimate]) -> dict[str, float]:
        def mean(column: str) -> float:
            return sum(run[column] for run in floats) / len(floats)

        states = self._yardsticks.of_states(np.array([mean(f"{s.name}_sd") for s in self._design.system.states]))
        derived = self._floats[0].statistics.derived_moments(*self._floats[0].weighted)
        units = self._yardsticks.of_columns(states, derived, mean("ess"))
        return {name: units.get(name, 1.0) for name in self._names}
