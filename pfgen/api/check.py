"""`pfgen.check`: where fixed point falls short of float, and what to change."""

import dataclasses
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pfgen.api.sample import check_steps
from pfgen.design import DEFAULT_OUTPUTS, Design
from pfgen.errors import PfgenError
from pfgen.formats.estimate import Flags
from pfgen.formats.random_streams import SEED_BITS
from pfgen.golden.analysis.agreement import Agreement, Gap
from pfgen.golden.analysis.diagnosis import Diagnosis, Finding
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.logs import open_log
from pfgen.support import progress

_MOST_RUNS = 100


@dataclass(frozen=True)
class Precision:
    steps: int
    gaps: Mapping[str, Gap]
    """For each state, and for `log_likelihood`."""
    findings: tuple[Finding, ...]
    lost_steps: int

    @property
    def passed(self) -> bool:
        return not self.findings and all(gap.within_noise for gap in self.gaps.values())

    def as_dict(self) -> dict[str, Any]:
        gaps = {name: {**dataclasses.asdict(gap), "within_noise": gap.within_noise} for name, gap in self.gaps.items()}
        return {**dataclasses.asdict(self), "gaps": gaps, "passed": self.passed}

    def __str__(self) -> str:
        width = max(map(len, self.gaps))
        lines = [
            f"RMS gap between runs over {self.steps:,} steps (states in their own sds, log_likelihood in nats a step)",
            f"{'':{width}}  golden to float  float to float",
            *(
                f"{name:{width}}  {gap.golden_to_float:15.3f}  {gap.float_to_float:14.3f}"
                + ("" if gap.within_noise else "  more than Monte Carlo noise")
                for name, gap in self.gaps.items()
            ),
            "",
            *(finding.message for finding in self.findings),
        ]
        if self.lost_steps:
            lines.append(f"{self.lost_steps:,} steps were lost: their readings were too far from every particle.")
        if self.passed:
            lines.append("Fixed point is as good as float on this log.")
        elif not self.findings:
            lines.append("No one expression stands out. Try more --bits, or more --runs in case this is chance.")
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
    """Run `runs` golden and as many float filters on the first `steps` rows of the log, or on all of it."""
    if not isinstance(runs, int) or not 2 <= runs <= _MOST_RUNS:
        raise PfgenError(f"--runs must be from 2 to {_MOST_RUNS}, not {runs!r}: noise shows only between runs.")
    if steps is not None:
        check_steps(steps)
    designs = [design.replace(outputs=DEFAULT_OUTPUTS, seed=(design.seed + run) % 2**SEED_BITS) for run in range(runs)]
    golden, floats = [GoldenFilter(each) for each in designs], [FloatFilter(each) for each in designs]
    agreement, diagnosis = Agreement(design.system.states, runs), Diagnosis(designs[0])
    done = lost = saturated = 0
    with (
        open_log(log, design.log_schema, columns, time=time, time_unit=time_unit) as rows,
        progress.task("Checking") as update,
    ):
        for done, row in enumerate(itertools.islice(rows, steps), start=1):
            estimates = [run.step(row.values) for run in golden]
            sds = agreement.add(estimates, [run.step(row.values) for run in floats])
            lost += Flags.LOST in estimates[0].flags
            saturated += Flags.SATURATED in estimates[0].flags
            if _worth_a_look(done) or (Flags.SATURATED in estimates[0].flags and _worth_a_look(saturated)):
                diagnosis.examine(done, golden[0].kernel, floats[0].kernel.sources, sds)
            update(done / steps if steps else rows.fraction_read)
    return Precision(done, agreement.gaps(), tuple(diagnosis.findings()), lost)


def _worth_a_look(count: int) -> bool:
    """The first 64, then 32 in each doubling. An odd stride does not keep time with a sensor's rate."""
    return count % (1 << max(count.bit_length() - 6, 0) | 1) == 0
