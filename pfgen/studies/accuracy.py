"""The accuracy of designs over many runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.studies.jobs.runner import Runner
from pfgen.studies.logs import StudyLog, draw_logs
from pfgen.studies.trials import Trial

Samples = NDArray[np.float64]


@dataclass(frozen=True)
class Accuracy:
    """Each array has one value a run. Designs that ran on the same logs can be compared run by run."""

    rmse: Mapping[str, Samples]
    """By state, for those with truth."""
    kalman_rmse: Mapping[str, Samples]
    ks: Samples | None
    """The mean over steps; None without a Kalman solution."""
    log_likelihood: Samples | None
    flagged_steps: Samples
    seconds: Samples
    """CPU time in the filter's steps."""

    @classmethod
    def of(cls, results: Sequence[Mapping[str, Any]]) -> "Accuracy":
        def gather(values: Sequence[Any]) -> Any:
            if isinstance(values[0], Mapping):
                return {name: gather([value[name] for value in values]) for name in values[0]}
            return None if values[0] is None else np.array(values, dtype=np.float64)

        return cls(**gather(results))


def measure(
    runner: Runner, cases: Sequence[tuple[Design, Sequence[StudyLog]]], engine: str = "float", *, skipped: int = 0
) -> list[Accuracy]:
    """Run each design once on each of its logs. All cases have the same number of logs."""
    runs = len(cases[0][1])
    # Run by run, so that a worker draws each log once.
    trials = [Trial(design, engine, logs[run], run, skipped) for run in range(runs) for design, logs in cases]
    results = runner.run(trials, f"Filtering {len(trials):,} runs ({engine})")
    return [Accuracy.of(results[index :: len(cases)]) for index in range(len(cases))]


def mean_ks(design: Design, engine: str, runs: int, steps: int) -> float:
    """The KS distance to the Kalman posterior, averaged over drawn logs. It runs in this process and keeps nothing."""
    logs = draw_logs(design, runs, steps)
    ks = Accuracy.of([Trial(design, engine, log, run).run() for run, log in enumerate(logs)]).ks
    if ks is None:
        raise PfgenError(f"{design.system.name} is not linear and Gaussian, so it has no Kalman solution.")
    return float(ks.mean())
