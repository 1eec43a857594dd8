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
from pfgen.logs.tracks import Tracks
from pfgen.marginal.particles import drawn_out
from pfgen.studies.logs import StudyLog, kalman_posteriors, run_seed, step_values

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
    return _first_seen(Design(design.system, control=design.control, filters=design.filters)).system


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
    """Steps at the start of a track that count in no error, while the filter finds its target."""

    @property
    def key(self) -> str:
        return f"trial {self.design.identity} {self.engine} {self.log.key} {self.number} {self.skipped}"

    def run(self) -> dict[str, Any]:
        tracker, filters = open_filter(self.design, self.engine, self.number), self.design.filters
        posteriors = _posteriors(_shared_system(self.design), self.log, filters)
        tracks, estimates, distances, counted, seconds = Tracks(filters), [], [], [], 0.0
        for index, values in enumerate(step_values(self.log, filters)):
            began = time.thread_time()
            estimates.append(tracker.step(values))
            seconds += time.thread_time() - began
            step = tracks.follow(values).step
            if step <= self.skipped:
                continue
            counted.append(index)
            if posteriors:
                states, weights = tracker.particles()
                states = drawn_out(self.design.system, states, step)
                distances.append(ks_distance(states, weights, posteriors[index].mean, posteriors[index].cov))

        system, every_row = self.design.system, self.log.rows
        names, rows = [state.name for state in system.states], [every_row[index] for index in counted]
        exact = [dict(zip(names, posteriors[index].mean, strict=True)) for index in counted] if posteriors else []
        has_likelihood = "likelihood" in self.design.outputs
        return {
            "rmse": truth_errors(system, [estimates[index].values for index in counted], rows),
            "ks": float(np.mean(distances)) if distances else None,
            "kalman_rmse": truth_errors(system, exact, rows) if posteriors else {},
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
def _posteriors(system: System, log: StudyLog, filters: int) -> list[Posterior] | None:
    return kalman_posteriors(system, log, filters)
