"""Carries the errors of single steps forward to first order, and sums them over a log.

Errors fade as the filter forgets, so a small bias that builds up is seen at its full size.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfgen.core.estimator.columns import EstimateColumn
from pfgen.design import Design
from pfgen.golden.analysis.step_errors import Cause, StepErrors
from pfgen.golden.analysis.yardsticks import LARGEST, tolerance, unseen_rounding_tolerance
from pfgen.golden.reference.kernel import Floats

RECENT = 16
"""The steps between those examined are taken to be like the last so many that were."""


@dataclass(frozen=True)
class ColumnError:
    column: EstimateColumn
    size: float
    """In sds; for `ess` a share of it, and for `log_likelihood` in nats."""
    tolerance: float
    cause: Cause
    """The largest."""
    state: str | None
    """The column's own; or for the log-likelihood, the one whose move is least exact."""

    @property
    def excess(self) -> float:
        return self.size / self.tolerance


class Stratum:
    """The observed steps, or the unobserved ones. Each are sampled apart, as either may be rare."""

    def __init__(self, state_count: int) -> None:
        self.steps = self.examined = self.skipped = 0
        self.usual = StepErrors(np.zeros((len(Cause), 2, state_count)), np.zeros(state_count))

    def note(self, errors: StepErrors) -> None:
        self.examined += 1
        share, usual = 1 / min(self.examined, RECENT), self.usual
        usual.states += share * (errors.states - usual.states)
        usual.retention += share * (errors.retention - usual.retention)
        usual.log_likelihood += share * (errors.log_likelihood - usual.log_likelihood)


class BuildUp:
    """`start` has the errors of the starting particles, as [cause, moment, state]."""

    def __init__(self, design: Design, start: Floats) -> None:
        self._particles = design.particles
        self._names = [state.name for state in design.system.states]
        # Whatever the design leaves out, an error in a mean or an sd is an error in its particles.
        moments = (EstimateColumn(statistic, (name,)) for name in self._names for statistic in ("mean", "sd"))
        self._columns = [c for c in dict.fromkeys([*design.described_columns, *moments]) if c.statistic != "value"]
        self.strata = {observed: Stratum(len(self._names)) for observed in (False, True)}
        self._carried = start
        self._steps = 0
        self._squares: dict[str, Floats] = {}
        """By column: summed squares of the error from each cause, and last of their total."""
        self._log_likelihood = np.zeros(len(Cause))
        self._monte_carlo_variance = self._sampling_variance = 0.0
        self._rounding_variance = 0.0
        """Of the log-likelihood, from rounding the readings."""

    def restart(self, start: Floats) -> None:
        """New particles inherit nothing. The sums over the log go on."""
        self._carried = start

    def add(self, errors: StepErrors, stratum: Stratum) -> None:
        """Take an examined step, which also stands for those skipped before it."""
        self._add_log_likelihood(errors, stratum)
        stratum.note(errors)
        stands_for = 1
        for each in self.strata.values():
            self._carry(each.usual, each.skipped)
            stands_for, each.skipped = stands_for + each.skipped, 0
        self._carry(errors, 1)
        self._steps += stands_for
        for column in self._columns:
            if column.statistic != "likelihood":
                causes, gain_errors = self._inherited(column)
                causes[Cause.OUTPUT] = errors.outputs.get(column.name, 0.0)
                squares = np.append(causes, causes.sum()) ** 2 + np.append(gain_errors, gain_errors.sum()) ** 2
                self._squares[column.name] = self._squares.get(column.name, 0) + stands_for * squares

    def errors(self, roughest_state: str) -> Iterator[ColumnError]:
        for column in self._columns:
            allowed = tolerance(column, self._particles, self.strata[True].steps)
            if column.statistic == "likelihood":
                variance, causes = self._monte_carlo_variance, self._log_likelihood
                allowed += variance + 2 * math.sqrt(variance) + 3 * math.sqrt(self._sampling_variance)
                seen = ColumnError(column, abs(float(causes.sum())), allowed, _largest(causes), roughest_state)
                yield max(seen, self._unseen_rounding(column, roughest_state), key=lambda error: error.excess)
            elif (squares := self._squares.get(column.name)) is not None:
                state = next((name for name in column.of if name in self._names), None)
                yield ColumnError(column, math.sqrt(squares[-1] / self._steps), allowed, _largest(squares[:-1]), state)

    def _unseen_rounding(self, column: EstimateColumn, state: str) -> ColumnError:
        """Readings round either way, so a sample of steps gives only the likely size of their summed error.

        That is its sd, and a bias of half its variance.
        """
        observed = self.strata[True]
        variance = self._rounding_variance if observed.examined < observed.steps else 0.0
        allowed = unseen_rounding_tolerance(self._particles, observed.steps)
        return ColumnError(column, math.sqrt(variance) + variance / 2, allowed, Cause.WEIGHT_READINGS, state)

    def _add_log_likelihood(self, errors: StepErrors, stratum: Stratum) -> None:
        stands_for = stratum.skipped + 1
        surprise = float(np.sum(errors.log_likelihood - stratum.usual.log_likelihood))
        self._log_likelihood += stands_for * errors.log_likelihood
        self._monte_carlo_variance += stands_for * errors.log_likelihood_variance
        self._sampling_variance += stands_for * stratum.skipped * surprise**2
        self._rounding_variance += stands_for * errors.log_likelihood[Cause.WEIGHT_READINGS] ** 2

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


def _largest(by_cause: Floats) -> Cause:
    return Cause(int(np.abs(by_cause).argmax()))
