"""What a run keeps of its estimates as they stream past."""

import math
from array import array
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.logs import Row
from pfgen.logs.schema import TRUTH_PREFIX


class Totals:
    """Running sums, in constant memory."""

    def __init__(self, design: Design) -> None:
        columns = design.estimate_columns
        self._angle = {state.name: state.angle for state in design.system.states if state.name in columns}
        self._squares = dict.fromkeys(self._angle, 0.0)
        self._counts: Counter[str] = Counter()
        self.steps = 0
        self.log_likelihood = 0.0 if "log_likelihood" in columns else None
        self.flagged_steps = 0
        self.flags: Counter[str] = Counter()
        self.first_flagged_step: int | None = None

    def add(self, row: Row, estimate: Estimate) -> None:
        self.steps += 1
        for name, truth in row.truth.items():
            if name in self._angle:
                error = estimate[name] - truth
                error = math.remainder(error, math.tau) if self._angle[name] else error
                self._squares[name] += error * error
                self._counts[name] += 1
        if self.log_likelihood is not None:
            self.log_likelihood += estimate["log_likelihood"]
        if estimate.flags:
            self.flagged_steps += 1
            self.flags.update(str(flag.name).lower() for flag in Flags if flag in estimate.flags)
            self.first_flagged_step = self.first_flagged_step or row.step

    @property
    def rmse(self) -> dict[str, float]:
        return {
            name: math.sqrt(total / self._counts[name]) for name, total in self._squares.items() if self._counts[name]
        }


class History:
    """Estimates and truth by column. With a `limit`, every second step goes each time that so many are held."""

    def __init__(self, columns: Sequence[str], truth: Sequence[str], limit: int | None = None) -> None:
        self._columns = columns
        self._truth = truth
        self._limit = limit
        self._names = ["step", *columns, "flags", *(TRUTH_PREFIX + name for name in truth)]
        self._cells = array("d")
        self._stride = 1

    def add(self, row: Row, estimate: Estimate) -> None:
        if (row.step - 1) % self._stride:
            return
        truth = (row.truth.get(name, math.nan) for name in self._truth)
        self._cells.extend([row.step, *(estimate[name] for name in self._columns), estimate.flags, *truth])
        if self._limit is not None and len(self._cells) == self._limit * len(self._names):
            self._cells = array("d", self._table()[::2].tobytes())
            self._stride *= 2

    def arrays(self) -> dict[str, NDArray[Any]]:
        columns = zip(self._names, self._table().T, strict=True)
        return {name: values.astype(np.int64 if name in ("step", "flags") else float) for name, values in columns}

    def _table(self) -> NDArray[np.float64]:
        return np.asarray(self._cells).reshape(-1, len(self._names))
