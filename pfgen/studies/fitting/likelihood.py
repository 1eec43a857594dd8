"""A log's log-likelihood as a function of the fitted parameters."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.linear_gaussian import linear_gaussian
from pfgen.studies.fitting.coordinates import NEARBY, REACH, Coordinate, with_parameters
from pfgen.studies.jobs.runner import Runner
from pfgen.studies.logs import RecordedLog, kalman_posteriors, run_seed

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Evaluation:
    """One pass over the log. Its result has `log_likelihood`, which is None if it is no number, and `flagged_steps`."""

    design: Design
    log: RecordedLog
    exact: bool

    @property
    def key(self) -> str:
        return f"likelihood {self.design.identity} {self.log.key} {self.exact}"

    def run(self) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            total, flagged = (self._kalman(), 0) if self.exact else self._particles()
        return {"log_likelihood": total if math.isfinite(total) else None, "flagged_steps": flagged}

    def _kalman(self) -> float:
        try:
            posteriors = kalman_posteriors(self.design.system, self.log, self.design.filters)
        except np.linalg.LinAlgError:
            return math.nan
        return sum(posterior.log_likelihood for posterior in posteriors) if posteriors else math.nan

    def _particles(self) -> tuple[float, int]:
        tracker = FloatFilter(self.design)
        estimates = [tracker.step(row.values) for row in self.log.rows]
        flagged = sum(bool(estimate.flags) for estimate in estimates)
        return sum(estimate["log_likelihood"] for estimate in estimates), flagged


class Likelihood:
    """Exact if the model has a Kalman filter. Otherwise each value is a particle filter's, with a seed of its own.

    The seeds follow from the order of the calls, so a fit that is run again asks for the same jobs.
    """

    def __init__(self, design: Design, log: RecordedLog, coordinates: Sequence[Coordinate], runner: Runner) -> None:
        self._design = design
        self._log = log
        self._runner = runner
        self._numbers = itertools.count()
        self._keys: set[str] = set()
        self.coordinates = coordinates
        self.particles = design.particles
        self.stage = "Climbing"
        self.flagged_steps = 0
        """The fewest that a run of the latest call flagged."""
        # At the start itself, a parameter of 0 can hide a term that is not linear.
        nearby = with_parameters(design, self.parameters(np.full(len(coordinates), NEARBY))) or design
        self.exact = linear_gaussian(nearby.system) is not None

    @property
    def runs(self) -> int:
        return len(self._keys)

    def parameters(self, point: Array) -> dict[str, float]:
        within_reach = np.clip(point, -REACH, REACH).tolist()
        return {axis.name: axis.value(place) for axis, place in zip(self.coordinates, within_reach, strict=True)}

    def __call__(self, points: Sequence[Array] | Array) -> Array:
        """At each point, in parallel. It is minus infinity where the model is not valid."""
        designs = [with_parameters(self._design, self.parameters(point)) for point in points]
        jobs = {index: self._job(design) for index, design in enumerate(designs) if design is not None}
        place = ", ".join(f"{name} = {value:.4g}" for name, value in self.parameters(points[0]).items())
        results = self._runner.run(list(jobs.values()), f"{self.stage} at {place}")
        self._keys.update(job.key for job in jobs.values())
        self.flagged_steps = min((result["flagged_steps"] for result in results), default=0)
        values = np.full(len(points), -np.inf)
        for index, result in zip(jobs, results, strict=True):
            if result["log_likelihood"] is not None:
                values[index] = result["log_likelihood"]
        return values

    def _job(self, design: Design) -> Evaluation:
        if not self.exact:
            design = design.replace(particles=self.particles, seed=run_seed(design.seed, next(self._numbers)))
        return Evaluation(design, self._log, self.exact)
