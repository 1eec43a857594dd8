"""Rows kept from a log, and audits of other designs on them."""

import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

from pfgen.core.options import DEFAULT_LANES
from pfgen.design import Design
from pfgen.golden.analysis.audit import Audit
from pfgen.golden.exact.filter import GoldenFilter

Values = Mapping[str, Any]
_BYTES_A_NUMBER = 100
_FEWEST_ROWS = 16
_DRAWN_DENSITY = 16
"""A drawn log has no surprises, so fewer of its steps need a look."""


class KeptRows:
    """The first rows of a log, up to a size, so that memory does not grow with it."""

    def __init__(self, megabytes: float) -> None:
        self._room = megabytes * 2**20
        self.rows: list[Values] = []
        self.whole = True

    def add(self, values: Values) -> None:
        self.whole = self._room > 0 or len(self.rows) < _FEWEST_ROWS
        if self.whole:
            self.rows.append(values)
            self._room -= sum(max(getattr(value, "nbytes", 0), _BYTES_A_NUMBER) for value in values.values())


def with_at_most(design: Design, particles: int) -> Design:
    """The arithmetic is the same for any number of particles, and any scheme."""
    if design.particles <= particles:
        return design
    return design.replace(particles=particles, lanes=DEFAULT_LANES, scheme="systematic")


def audit_rows(design: Design, rows: Iterable[Values], *, deadline: float = math.inf, drawn: bool = False) -> Audit:
    """Of as many rows as there is time for. `deadline` is on the clock `time.process_time`."""
    golden = GoldenFilter(design)
    audit = Audit(golden, density=_DRAWN_DENSITY, steady_inputs=True) if drawn else Audit(golden)
    for values in rows:
        audit.follow(values, golden.step(values))
        if time.process_time() > deadline:
            break
    return audit
