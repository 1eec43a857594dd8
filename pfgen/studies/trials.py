"""One run of one design on one log."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pfgen.design import Design
from pfgen.engines.registry import SOFTWARE_ENGINES
from pfgen.errors import unknown_name
from pfgen.golden.analysis.metrics import ks_distance, rmse
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.kalman import Posterior
from pfgen.graph.traced_model import System
from pfgen.logs import Row
from pfgen.marginal.particles import drawn_out
from pfgen.studies.logs import StudyLog, kalman_posteriors, run_seed

if TYPE_CHECKING:
    from pfgen.golden.exact.filter import GoldenFilter


def open_filter(design: Design, engine: str, run: int) -> FloatFilter | GoldenFilter:
    """The design's filter, with the seed of that run."""
    if engine not in SOFTWARE_ENGINES:
        raise unknown_name("engine", engine, SOFTWARE_ENGINES)
    options = design.options()
    options.update(seed=run_seed(design.seed, run), outputs=(*design.outputs, "mean"), parameters=None)
    seeded = Design(_shared_system(design), **options)
    if engine == "float":
        return FloatFilter(seeded)
    from pfgen.golden.exact.filter import GoldenFilter

    return GoldenFilter(seeded)


def _shared_system(design: Design) -> System:
    """Every job brings a worker a new copy of its model. Using the first copy again saves compiling each."""
    return _first_seen(Design(design.system, control=design.control)).system


@functools.lru_cache(maxsize=64)
def _first_seen(design: Design) -> Design:
    return design


@dataclass(frozen=True)
class Trial:
    """Its result has `rmse` by state, `ks`, `kalman_rmse`, `log_likelihood`, `flagged_steps` and CPU `seconds`."""

    design: Design
    engine: str
    log: StudyLog
    number: int
    skipped: int = 0
    """Steps at the start that count in no error, while the filter finds its target."""

    @property
    def key(self) -> str:
        return f"trial {self.design.identity} {self.engine} {self.log.key} {self.number} {self.skipped}"

    def run(self) -> dict[str, Any]:
        tracker = open_filter(self.design, self.engine, self.number)
        posteriors = _posteriors(_shared_system(self.design), self.log)
        estimates, distances, seconds = [], [], 0.0
        for index, row in enumerate(self.log.rows):
            began = time.thread_time()
            estimates.append(tracker.step(row.values))
            seconds += time.thread_time() - began
            if posteriors:
                states, weights = tracker.particles()
                states = drawn_out(self.design.system, states, index + 1)
                distances.append(ks_distance(states, weights, posteriors[index].mean, posteriors[index].cov))

        system, counted = self.design.system, slice(self.skipped, None)
        names, rows = [state.name for state in system.states], self.log.rows[counted]
        exact = [dict(zip(names, posterior.mean, strict=True)) for posterior in posteriors or ()]
        has_likelihood = "likelihood" in self.design.outputs
        return {
            "rmse": truth_errors(system, [estimate.values for estimate in estimates[counted]], rows),
            "ks": float(np.mean(distances[counted])) if posteriors else None,
            "kalman_rmse": truth_errors(system, exact[counted], rows) if posteriors else {},
            "log_likelihood": sum(estimate["log_likelihood"] for estimate in estimates) if has_likelihood else None,
            "flagged_steps": sum(bool(estimate.flags) for estimate in estimates),
            "seconds": seconds,
        }


def truth_errors(system: System, means: Sequence[Mapping[str, float]], rows: Sequence[Row]) -> dict[str, float]:
    """The RMSE of each state that has truth."""
    found = {}
    for state in system.states:
        truth = [row.truth.get(state.name, math.nan) for row in rows]
        found[state.name] = rmse([mean[state.name] for mean in means], truth, angle=state.angle)
    return {name: error for name, error in found.items() if not math.isnan(error)}


@functools.lru_cache(maxsize=2)
def _posteriors(system: System, log: StudyLog) -> list[Posterior] | None:
    return kalman_posteriors(system, log)
