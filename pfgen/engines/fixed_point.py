"""The warnings that `run`, `generate` and `board` give by themselves when fixed point falls short of float."""

import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pfgen.design import Design
from pfgen.errors import PfgenError, PfgenWarning
from pfgen.formats.estimate import Estimate
from pfgen.golden.analysis.audit import Audit
from pfgen.golden.analysis.diagnosis import resolution_findings
from pfgen.golden.analysis.remedies import Search
from pfgen.golden.analysis.trials import KeptRows, Values, audit_rows, with_at_most
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.plausible import plausible_rows
from pfgen.logs import Row
from pfgen.logs.schema import FILTER

DRAWN_STEPS = 200
_TRIAL_PARTICLES = 1024
_AUDIT_SECONDS, _TOTAL_SECONDS, _SHARE_OF_TIME = 1.0, 2.5, 0.15
"""Of CPU time. The search for a remedy has what the audit leaves of the total, or of that share of the run's time."""
_KEPT_MEGABYTES = 2
_MOST_CAUSES_NAMED = 2


@dataclass(frozen=True)
class Verdict:
    """What a short drawn log showed."""

    short_columns: tuple[str, ...] = ()
    obstacle: str = ""
    """Why no log could be drawn."""

    @property
    def passed(self) -> bool:
        return not self.short_columns and not self.obstacle

    def __str__(self) -> str:
        if self.obstacle:
            finding = "Fixed point was not compared with float, as the model could not draw a log."
        elif self.short_columns:
            finding = f"Fixed point FELL SHORT of float on a short drawn log, in {', '.join(self.short_columns)}."
        else:
            finding = "Fixed point was as good as float on a short drawn log."
        return f"{finding} `pfgen check` compares the two on a log of your own."


def assess(design: Design) -> Verdict:
    """Audit the design on a short drawn log, and warn if it falls short."""
    lean = with_at_most(design, _TRIAL_PARTICLES)
    GoldenFilter(lean)  # The command would compile the design anyway, so the clock starts after that.
    began, rows = time.process_time(), list[Values]()

    def drawn() -> Iterator[Values]:
        for row in plausible_rows(design.system, DRAWN_STEPS, design.seed):
            rows.append({**row, FILTER: 0} if design.filters > 1 else row)
            yield rows[-1]

    try:
        audit = audit_rows(lean, drawn(), deadline=began + _AUDIT_SECONDS, drawn=True)
    except PfgenError as error:
        warnings.warn(f"Fixed point was not compared with float. {error}", PfgenWarning, stacklevel=3)
        return Verdict(obstacle=str(error))
    if audit.shortfalls():
        _warn(audit, rows, began + _TOTAL_SECONDS, real_log=False)
    return Verdict(tuple(sorted(error.column.name for error in audit.shortfalls())))


class Watch:
    """Audits a run as it goes. Without the engine's own `golden` filter, it audits the first rows afterwards."""

    def __init__(self, design: Design, golden: GoldenFilter | None) -> None:
        self._design = design
        self._began = time.process_time()
        self._audit = golden and Audit(golden, hurried=True)
        self._kept = KeptRows(_KEPT_MEGABYTES)
        self._short_by: int | None = None

    def add(self, row: Row, estimate: Estimate) -> None:
        self._kept.add(row.values)
        if audit := self._audit:
            audit.follow(row.values, estimate)
            if self._short_by is None and audit.steps.bit_count() == 1 and audit.shortfalls():
                self._short_by = audit.steps

    def finish(self) -> None:
        """Warn if the run fell short."""
        now, rows = time.process_time(), self._kept.rows
        deadline = now + max(_TOTAL_SECONDS, _SHARE_OF_TIME * (now - self._began))
        if audit := self._audit:
            deadline -= audit.seconds
            if self._short_by is not None:
                rows = rows[: max(4 * self._short_by, DRAWN_STEPS)]
            # A remedy can be tried only on rows that show the fault.
            if (self._short_by or audit.steps) > len(rows):
                rows = []
        else:
            audit = audit_rows(with_at_most(self._design, _TRIAL_PARTICLES), rows, deadline=now + _AUDIT_SECONDS)
            rows = rows[: audit.steps]
        if audit.shortfalls():
            _warn(audit, rows, deadline, real_log=True)


def _warn(audit: Audit, rows: Sequence[Values], deadline: float, *, real_log: bool) -> None:
    def trial(design: Design) -> Audit | None:
        if not rows or time.process_time() > deadline:
            return None
        tried = audit_rows(with_at_most(design, _TRIAL_PARTICLES), rows, deadline=deadline, drawn=not real_log)
        return tried if tried.steps == len(rows) else None

    causes = [finding.message for finding in resolution_findings(audit)[:_MOST_CAUSES_NAMED]]
    advice = Search(audit, trial, ranges=False, real_log=real_log).advice()
    sentences = [
        f"Fixed point falls short of float on {'this' if real_log else 'a drawn'} log.",
        *causes,
        advice or f"`pfgen check`{'' if real_log else ', on a log of your own,'} searches longer for a remedy.",
    ]
    warnings.warn(" ".join(sentences), PfgenWarning, stacklevel=4)
