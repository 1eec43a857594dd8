"""Keeps the filter values in floating point too, from a golden filter's own estimates, and measures the gap."""

from collections.abc import Iterator

import numpy as np

from pfgen.design import Design
from pfgen.formats.estimate import Estimate
from pfgen.golden.analysis.build_up import ColumnError
from pfgen.golden.analysis.step_errors import Cause
from pfgen.golden.analysis.yardsticks import tolerance
from pfgen.golden.reference.filter_values import FloatValues
from pfgen.golden.reference.sources import Sources

_LEAST_OF_SIZE = 1 / 64
_LEAST_OF_RANGE = 2.0**-32
"""A value that hardly changes is measured against these shares, in place of its sd over the log."""


class ValueErrors:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._columns = [column for column in design.described_columns if column.statistic == "value"]
        self._exact = FloatValues(design.system)
        self._steps = 0
        self._sums = np.zeros((3, len(self._columns)))
        """Of the exact values, their squares, and the squared errors."""

    def restart(self) -> None:
        self._exact = FloatValues(self._design.system)

    def follow(self, readings: Sources, estimate: Estimate) -> None:
        # The estimate has each statistic that the update reads.
        self._exact.update(readings, estimate.values, estimate.values.get("log_likelihood", 0.0))
        exact = np.array([self._exact.latest[column.name] for column in self._columns])
        self._sums += [exact, exact**2, (exact - [estimate[column.name] for column in self._columns]) ** 2]
        self._steps += 1

    def errors(self) -> Iterator[ColumnError]:
        design = self._design
        means = (self._sums / max(self._steps, 1)).T
        for column, value, (mean, square, error) in zip(self._columns, design.system.values, means, strict=True):
            floors = (_LEAST_OF_SIZE**2 * square, (_LEAST_OF_RANGE * (value.high - value.low)) ** 2)
            size = float(np.sqrt(error / max(square - mean**2, *floors)))
            yield ColumnError(column, size, tolerance(column, design.particles, self._steps), Cause.OUTPUT, None)
