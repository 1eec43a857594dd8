"""What a run keeps of its estimates as they stream past."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.logs import Row
from pfgen.logs.schema import FILTER, TRUTH_PREFIX
from pfgen.logs.tracks import Tracks


class Totals:
    """Running sums, in constant memory."""

    def __init__(self, design: Design) -> None:
        columns = design.estimate_columns
        self._angle = {state.name: state.angle for state in design.system.states if state.name in columns}
        self._several = design.filters > 1
        self._squares: defaultdict[tuple[int, str], float] = defaultdict(float)
        self._counts: Counter[tuple[int, str]] = Counter()
        self._used: set[int] = set()
        self.steps = 0
        self.log_likelihood = 0.0 if "log_likelihood" in columns else None
        self.flagged_steps = 0
        self.flags: Counter[str] = Counter()
        self.first_flagged_step: int | None = None

    def add(self, row: Row, estimate: Estimate) -> None:
        self.steps += 1
        number = round(row.values[FILTER]) if self._several else 0
        self._used.add(number)
        for name, truth in row.truth.items():
            if name in self._angle:
                error = estimate[name] - truth
                error = math.remainder(error, math.tau) if self._angle[name] else error
                self._squares[number, name] += error * error
                self._counts[number, name] += 1
        if self.log_likelihood is not None:
            self.log_likelihood += estimate["log_likelihood"]
        if estimate.flags:
            self.flagged_steps += 1
            self.flags.update(str(flag.name).lower() for flag in Flags if flag in estimate.flags)
            self.first_flagged_step = self.first_flagged_step or row.step

    @property
    def rmse(self) -> dict[str, float]:
        return self._rmse_of(sorted(self._used))

    @property
    def rmse_by_filter(self) -> dict[int, dict[str, float]]:
        """For each that took a step, if there are several."""
        return {number: self._rmse_of([number]) for number in sorted(self._used) if self._several}

    def _rmse_of(self, filters: Sequence[int]) -> dict[str, float]:
        found = {}
        for name in self._angle:
            if count := sum(self._counts[number, name] for number in filters):
                found[name] = math.sqrt(sum(self._squares[number, name] for number in filters) / count)
        return found


class History:
    """Estimates and truth by column. With a `limit`, each filter loses every second step when so many are held."""

    def __init__(
        self, columns: Sequence[str], truth: Sequence[str], limit: int | None = None, filters: int = 1
    ) -> None:
        self._columns = [*[FILTER] * (filters > 1), *columns]
        self._truth = truth
        self._limit = limit and max(limit, 2 * filters)
        self._whole = {"step", "flags", *[FILTER] * (filters > 1)}
        self._names = ["step", *self._columns, "flags", *(TRUTH_PREFIX + name for name in truth)]
        self._tracks = Tracks(filters)
        self._seen: Counter[int] = Counter()
        self._opened: dict[int, int] = {}
        self._cells = array("d")
        """A row is the named columns, then its filter's count of earlier steps, and the step that opened its track."""
        self._stride = 1

    def add(self, row: Row, estimate: Estimate) -> None:
        turn = self._tracks.follow(row.values)
        if turn.opens:
            self._opened[turn.filter] = row.step
        earlier = self._seen[turn.filter]
        self._seen[turn.filter] += 1
        if earlier % self._stride:
            return
        truth = (row.truth.get(name, math.nan) for name in self._truth)
        self._cells.extend([row.step, *(estimate[name] for name in self._columns), estimate.flags, *truth])
        self._cells.extend([earlier, self._opened[turn.filter]])
        if self._limit is not None and len(self._cells) >= self._limit * (len(self._names) + 2):
            self._stride *= 2
            table = self._table()
            self._cells = array("d", table[table[:, -2] % self._stride == 0].tobytes())

    def arrays(self) -> dict[str, NDArray[Any]]:
        columns = zip(self._names, self._table().T, strict=False)
        return {name: values.astype(np.int64 if name in self._whole else float) for name, values in columns}

    def tracks(self) -> NDArray[np.int64]:
        """For each row of `arrays`, the step in which its track began."""
        return self._table()[:, -1].astype(np.int64)

    def _table(self) -> NDArray[np.float64]:
        return np.asarray(self._cells).reshape(-1, len(self._names) + 2)
