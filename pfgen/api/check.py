"""`pfgen.check`: where fixed point falls short of float, and what to change."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pfgen.api.sample import check_steps
from pfgen.core.options import DEFAULT_OUTPUTS
from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.golden.analysis.agreement import Agreement, Gap
from pfgen.golden.analysis.audit import Audit
from pfgen.golden.analysis.diagnosis import Finding, resolution_findings, saturation_findings
from pfgen.golden.analysis.remedies import Search
from pfgen.golden.analysis.trials import KeptRows, audit_rows, with_at_most
from pfgen.logs import open_log
from pfgen.marginal.transform import marginalisable
from pfgen.support import progress

_MOST_RUNS = 100
_RUNS_TO_CONFIRM = 12
_DENSITY = 256
_KEPT_MEGABYTES = 64
_TRIAL_PARTICLES = 4096
_LOST_SHARE = 0.1
"""A few lost steps are outliers. More than this share of the observed ones is a filter that does not track."""


@dataclass(frozen=True)
class Precision:
    """What `check` found. Print it for the report."""

    steps: int
    gaps: Mapping[str, Gap]
    """For each column of the estimates."""
    findings: tuple[Finding, ...]
    """The last one's message ends with the remedy, if there is one."""
    lost_steps: int
    remedy: str = ""
    """A change that was tried on the log, and removed the findings."""
    marginalisable: tuple[str, ...] = ()
    """States that `marginalise` could take, if the design does not take them all already."""

    @property
    def passed(self) -> bool:
        """Whether nothing was found, and every gap is within Monte Carlo noise."""
        return not self.findings and all(gap.within_noise for gap in self.gaps.values())

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        gaps = {name: {**dataclasses.asdict(gap), "within_noise": gap.within_noise} for name, gap in self.gaps.items()}
        return {**dataclasses.asdict(self), "gaps": gaps, "passed": self.passed}

    def __str__(self) -> str:
        width = max(map(len, self.gaps))
        lines = [
            f"Gaps between runs over {self.steps:,} steps (in sds; ess as a share; log_likelihood in nats)",
            f"{'':{width}}  RMS golden to float  float to float      bias",
            *(
                f"{name:{width}}  {gap.golden_to_float:19.3f}  {gap.float_to_float:14.3f}  {gap.bias:+8.3f}"
                + ("" if gap.within_noise else "  more than Monte Carlo noise")
                for name, gap in self.gaps.items()
            ),
            "",
            *(finding.message for finding in self.findings),
        ]
        if self.lost_steps and all(finding.kind != "lost" for finding in self.findings):
            lines.append(f"{self.lost_steps:,} steps were lost: their readings were too far from every particle.")
        if self.passed:
            lines.append("Fixed point is as good as float on this log.")
        if self.marginalisable:
            lines.append(
                f"Linear and Gaussian, given any other states: {', '.join(self.marginalisable)}. "
                f"--marginalise {','.join(self.marginalisable)} would carry that part exactly, not by particles."
            )
        return "\n".join(lines)


def check(
    design: Design,
    log: Any,
    *,
    runs: int = 3,
    steps: int | None = None,
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    time_unit: str | None = None,
) -> Precision:
    """Run `runs` golden and as many float filters on the first `steps` rows of the log, or on all of it.

    If fixed point falls short, find the cause, and try changes to the design until one cures it.
    """
    design = design.for_log(log, columns)
    if not isinstance(runs, int) or not 2 <= runs <= _MOST_RUNS:
        raise PfgenError(f"--runs must be from 2 to {_MOST_RUNS}, not {runs!r}: noise shows only between runs.")
    if steps is not None:
        check_steps(steps)
    design = design.replace(outputs=[*design.outputs, *DEFAULT_OUTPUTS])
    agreement, kept = Agreement(design, runs), KeptRows(_KEPT_MEGABYTES)
    audit = Audit(agreement.golden[0], density=_DENSITY)
    with (
        open_log(log, design.log_schema, columns, time=time, time_unit=time_unit) as rows,
        progress.task("Checking") as update,
    ):
        for row in itertools.islice(rows, steps):
            audit.follow(row.values, agreement.step(row.values))
            kept.add(row.values)
            update(audit.steps / steps if steps else rows.fraction_read)

    curable = [*saturation_findings(audit), *resolution_findings(audit)]
    findings, gaps, remedy = [*_lost(audit, agreement, explained=bool(curable)), *curable], agreement.gaps(), ""
    if curable:
        remedy = _tried_remedy(audit, kept)
        ending = remedy or "None of the widths, resolutions and ranges that were tried cures this."
        findings[-1] = dataclasses.replace(findings[-1], message=f"{findings[-1].message} {ending}")
    elif not findings and _beyond_noise(gaps):
        if kept.whole and runs < _RUNS_TO_CONFIRM:
            gaps = _gaps_of_more_runs(design, kept)
        findings = list(_disagreement(design, gaps))
    states = marginalisable(design.system)
    unused = states if set(states) - set(design.system.marginalised) else ()
    return Precision(audit.steps, gaps, tuple(findings), audit.lost_steps, remedy, unused)


def _lost(audit: Audit, agreement: Agreement, *, explained: bool) -> Iterator[Finding]:
    lost, observed = audit.lost_steps, audit.observed_steps
    if lost and (lost == observed or lost > max(_LOST_SHARE * observed, 1)):
        message = f"{lost:,} of {observed:,} observed steps were lost: their readings were too far from every particle."
        if 2 * agreement.float_lost_steps < lost:
            message += f" Float lost {agreement.float_lost_steps:,}."
        elif not explained:
            message += " Float loses them too, so precision is not the cause: the log does not fit the model."
        yield Finding("lost", "log_likelihood", message)


def _tried_remedy(audit: Audit, kept: KeptRows) -> str:
    def trial(design: Design) -> Audit:
        return audit_rows(with_at_most(design, _TRIAL_PARTICLES), kept.rows)

    with progress.task("Trying remedies"):
        if not kept.whole:
            audit = trial(audit.design)
        shows = audit.saturations or audit.shortfalls()
        return Search(audit, trial, ranges=True, real_log=True).advice() if shows else ""


def _beyond_noise(gaps: Mapping[str, Gap]) -> list[str]:
    return [name for name, gap in gaps.items() if not gap.within_noise]


def _gaps_of_more_runs(design: Design, kept: KeptRows) -> dict[str, Gap]:
    """One run of a few may lose its track by chance."""
    agreement = Agreement(design, _RUNS_TO_CONFIRM)
    with progress.task("Confirming with more runs") as update:
        for done, values in enumerate(kept.rows):
            agreement.step(values)
            update(done / len(kept.rows))
    return agreement.gaps()


def _disagreement(design: Design, gaps: Mapping[str, Gap]) -> Iterator[Finding]:
    if names := _beyond_noise(gaps):
        message = (
            f"Golden and float runs differ in {', '.join(names)}, though the model's arithmetic and the estimator are "
            f"sound. What is left is the random numbers and the fixed-point form of {design.scheme}."
        )
        yield Finding("disagreement", names[0], message)
