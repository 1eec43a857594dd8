"""Follows a golden filter through a log, and works out how far fixed point has moved each column of its estimates.

A sample of the steps is computed in float too, on the same particles and noise. Each step's errors are then carried
forward to first order, fading as the filter forgets, so that a small bias that builds up is seen at its full size.
"""

import math
import random
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.core.estimator.columns import EstimateColumn
from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.golden.analysis.side_by_side import Comparison, SideBySide
from pfgen.golden.analysis.step_errors import Cause, ErrorGauge, StepErrors
from pfgen.golden.analysis.yardsticks import LARGEST, tolerance
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.kernel import Floats
from pfgen.golden.reference.sources import Feed

_SATURATED_SHARE = 0.02
"""Less of the weight than this beyond a range changes no estimate."""

_LONGEST_STRIDE = 64
_RECENT = 16
"""The steps between those examined are taken to be like the last so many that were."""
_SURPRISE, _LEAST_SURPRISE = 6, 1e-4
"""An error this many times the usual, and this many sds more, has the next steps all examined."""
_FREE_SECONDS, _SHARE_OF_TIME = 0.8, 0.06
_MORE_TIME_WHEN_ALERT = 1.5


@dataclass(frozen=True)
class ColumnError:
    column: EstimateColumn
    size: float
    """In sds; for `ess` a share of it, and for `log_likelihood` in nats."""
    tolerance: float
    cause: Cause
    """The largest."""

    @property
    def excess(self) -> float:
        return self.size / self.tolerance


@dataclass
class Saturation:
    first_step: int
    low: float
    high: float
    """Where particles were heading."""


@dataclass(frozen=True)
class Exhibit:
    """The step in which a cause did most harm."""

    harm: float
    comparison: Comparison
    weights: Floats


class _Kind:
    """Observed steps, or unobserved ones. Each kind is sampled apart, as either may be rare."""

    def __init__(self, state_count: int) -> None:
        self.steps = self.examined = self.skipped = self.alert_until = 0
        self._usual_size = 0.0
        self.usual = StepErrors(np.zeros((len(Cause), 2, state_count)), np.zeros(state_count))

    def note(self, errors: StepErrors) -> None:
        self.examined += 1
        share, usual = 1 / min(self.examined, _RECENT), self.usual
        size = float(np.abs(errors.states).max())
        if size > _SURPRISE * self._usual_size + _LEAST_SURPRISE and self.steps > self.alert_until:
            self.alert_until = self.steps + 2 * _RECENT
        self._usual_size += share * (size - self._usual_size)
        usual.states += share * (errors.states - usual.states)
        usual.retention += share * (errors.retention - usual.retention)


class Audit:
    """Call `follow` after each step of `golden`.

    It examines the first 2 × `density` steps, and then about `density` more each time that their number trebles.
    With `steady_inputs`, the rounding of an input is taken to fall the same way in every step, as that of a constant
    does. When `hurried`, steps are passed over to keep within about a second and a tenth of the filter's own time.
    """

    def __init__(
        self, golden: GoldenFilter, *, density: int = 64, steady_inputs: bool = False, hurried: bool = False
    ) -> None:
        self._density = density
        self._began = time.process_time()
        # Whatever the design leaves out, an error in a mean or an sd is an error in its particles.
        self.design: Design = golden.design
        self._columns = dict.fromkeys(self.design.described_columns) | {
            EstimateColumn(statistic, (state.name,)): None
            for state in self.design.system.states
            for statistic in ("mean", "sd")
        }
        self._golden, self._steady_inputs, self._hurried = golden, steady_inputs, hurried
        self.side_by_side = SideBySide(self.design)
        self._gauge = ErrorGauge(self.design, self.side_by_side)
        self._feed = Feed(self.design.readings, self.design.system)
        self._chance = random.Random(0)
        self._names = [state.name for state in self.design.system.states]
        self._kinds = {observed: _Kind(len(self._names)) for observed in (False, True)}
        self._brought = golden.scheme.carried
        self._carried = self._gauge.at_start()
        self.lost_steps = self._judged_steps = self._saturated_steps = 0
        self._squares: dict[str, Floats] = {}
        """By column: summed squares of the error from each cause, and last of their total."""
        self._log_likelihood = np.zeros(len(Cause))
        self._monte_carlo_variance = self._sampling_variance = 0.0
        self.exhibits: dict[tuple[Cause, str | None], Exhibit] = {}
        self.saturations: dict[str, Saturation] = {}
        self.visited = np.array([[math.inf, -math.inf]] * len(self._names))
        """[state, end]: the least and the most of any particle examined."""
        self.seconds = time.process_time() - self._began

    @property
    def steps(self) -> int:
        return self._feed.step

    @property
    def observed_steps(self) -> int:
        return self._kinds[True].steps

    def follow(self, values: Mapping[str, Any], estimate: Estimate) -> None:
        self._feed.advance(values)
        brought, self._brought = self._brought, self._golden.scheme.carried
        kind = self._kinds[self._golden.kernel.observed]
        kind.steps += 1
        self.lost_steps += Flags.LOST in estimate.flags
        alert = kind.steps <= kind.alert_until
        stride = 1 if alert else min(kind.steps // self._density, _LONGEST_STRIDE)
        if Flags.SATURATED in estimate.flags:
            self._saturated_steps += 1
            stride = min(stride, self._saturated_steps // self._density)
        # By chance, since a fixed stride could keep time with a sensor.
        if self._chance.random() * stride >= 1 or (kind.examined and self._out_of_time(alert)):
            kind.skipped += 1
            return
        started = time.process_time()
        comparison = self.side_by_side.compare(self._golden.kernel, self._feed.sources()[0])
        errors = self._gauge.measure(self._golden, estimate, comparison, brought)
        if self._steady_inputs:
            errors.states[Cause.MOVE_READINGS] = np.abs(errors.states[Cause.MOVE_READINGS])
        self._keep_exhibits(errors, comparison)
        self._note_ranges(errors, comparison)
        self._add_log_likelihood(errors, kind)
        kind.note(errors)
        self._add_columns(errors)
        self.seconds += time.process_time() - started

    def errors(self) -> list[ColumnError]:
        """For every column, the worst first."""
        found = []
        for column in self._columns:
            allowed = tolerance(column, self.design.particles, self.observed_steps)
            if column.statistic == "likelihood":
                variance, causes = self._monte_carlo_variance, self._log_likelihood
                allowed += variance + 2 * math.sqrt(variance) + 3 * math.sqrt(self._sampling_variance)
                found.append(ColumnError(column, abs(float(causes.sum())), allowed, Cause(np.abs(causes).argmax())))
            elif (squares := self._squares.get(column.name)) is not None:
                size = math.sqrt(squares[-1] / self._judged_steps)
                found.append(ColumnError(column, size, allowed, Cause(squares[:-1].argmax())))
        return sorted(found, key=lambda error: -error.excess)

    def shortfalls(self) -> list[ColumnError]:
        return [error for error in self.errors() if error.excess > 1]

    def _out_of_time(self, alert: bool) -> bool:
        allowed = _FREE_SECONDS + _SHARE_OF_TIME * (time.process_time() - self._began)
        return self._hurried and self.seconds > allowed * (_MORE_TIME_WHEN_ALERT if alert else 1)

    def _add_log_likelihood(self, errors: StepErrors, kind: _Kind) -> None:
        stands_for, usual = kind.skipped + 1, kind.usual
        surprise = errors.log_likelihood - usual.log_likelihood
        self._log_likelihood += stands_for * errors.log_likelihood
        self._monte_carlo_variance += stands_for * errors.log_likelihood_variance
        self._sampling_variance += stands_for * kind.skipped * float(surprise.sum()) ** 2
        usual.log_likelihood += surprise / min(kind.examined + 1, _RECENT)

    def _add_columns(self, errors: StepErrors) -> None:
        stands_for = 1
        for kind in self._kinds.values():
            self._carry(kind.usual, kind.skipped)
            stands_for, kind.skipped = stands_for + kind.skipped, 0
        self._carry(errors, 1)
        self._judged_steps += stands_for
        for column in self._columns:
            if column.statistic != "likelihood":
                causes, gain_errors = self._inherited(column)
                causes[Cause.OUTPUT] = errors.outputs.get(column.name, 0.0)
                squares = np.append(causes, causes.sum()) ** 2 + np.append(gain_errors, gain_errors.sum()) ** 2
                self._squares[column.name] = self._squares.get(column.name, 0) + stands_for * squares

    def _inherited(self, column: EstimateColumn) -> tuple[Floats, Floats]:
        """By cause: the column's error from the particles, and the further one, of either sign, from a wrong gain.

        A filter whose variance is off by some share heeds each reading too much or too little by about as much.
        """
        none = np.zeros(len(Cause))
        if column.statistic not in ("mean", "sd"):
            return none.copy(), none
        means, sds = self._carried[:, :, self._names.index(column.of[0])].T.copy()
        return (means, 2 * sds) if column.statistic == "mean" else (sds, none)

    def _carry(self, errors: StepErrors, steps: int) -> None:
        """Through so many steps like this one. An error in a variance fades twice as fast as one in a mean."""
        if steps:
            kept = np.minimum([errors.retention, errors.retention**2], 1 - 1e-9)
            carried = self._carried * kept**steps + errors.states * (1 - kept**steps) / (1 - kept)
            self._carried = np.clip(carried, -LARGEST, LARGEST)

    def _keep_exhibits(self, errors: StepErrors, comparison: Comparison) -> None:
        sizes = np.abs(errors.states).sum(axis=1)
        harms: dict[tuple[Cause, str | None], float] = {
            (cause, name): sizes[cause, index]
            for cause in (Cause.MOVE_READINGS, Cause.MOVE)
            for index, name in enumerate(self._names)
        }
        for cause in (Cause.WEIGHT_READINGS, Cause.WEIGHTS):
            harms[cause, None] = sizes[cause].max() + abs(errors.log_likelihood[cause])
        for key, harm in harms.items():
            if harm > (self.exhibits[key].harm if key in self.exhibits else 0):
                self.exhibits[key] = Exhibit(harm, comparison, errors.weights)

    def _note_ranges(self, errors: StepErrors, comparison: Comparison) -> None:
        headed = np.nan_to_num(comparison.children.exact)
        ends = np.column_stack([headed.min(axis=1), headed.max(axis=1)])
        self.visited = np.column_stack([np.minimum(self.visited, ends)[:, 0], np.maximum(self.visited, ends)[:, 1]])
        shares = np.einsum("ki,i", self._gauge.saturated(headed) != headed, errors.weights)
        for name, share, (low, high) in zip(self._names, shares, ends.tolist(), strict=True):
            if share > _SATURATED_SHARE:
                seen = self.saturations.setdefault(name, Saturation(self.steps, low, high))
                seen.low, seen.high = min(seen.low, low), max(seen.high, high)
