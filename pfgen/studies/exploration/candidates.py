"""The designs of an exploration, and the jobs that measure their error and their area."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.golden.analysis.metrics import errors, rmse
from pfgen.limits import MAX_PARTICLES
from pfgen.studies.exploration.constraints import Constraints
from pfgen.studies.jobs.runner import Runner
from pfgen.studies.logs import StudyLog, step_values
from pfgen.studies.trials import open_filter, truth_errors
from pfgen.synth.devices.resources import Resources
from pfgen.synth.devices.targets import find_target
from pfgen.synth.tools.find import find_nextpnr, find_yosys

REFERENCE_FACTOR = 8
"""The reference filter has this many times the particles of the largest candidate."""


@dataclass(frozen=True)
class Candidate:
    design: Design
    error: float
    """RMS distance of its means from the reference filter's, in that filter's standard deviations."""
    rmse: Mapping[str, float] = field(compare=False)
    """Against the log's truth, by state."""
    period: int


@dataclass(frozen=True)
class Built(Candidate):
    resources: Resources
    area: float
    """The largest share of the device that any resource takes."""
    fmax_mhz: float | None
    step_us: float
    """At `fmax_mhz` if it was routed, or else at the assumed clock."""
    is_pruned: bool = False
    """Whether its estimate, which `resources` then is, was so far over the budget that it was not synthesised."""


@dataclass(frozen=True)
class _Reference:
    design: Design
    log: StudyLog
    number: int

    @property
    def key(self) -> str:
        return f"reference {self.design.identity} {self.log.key} {self.number}"

    def run(self) -> dict[str, Any]:
        tracker = open_filter(self.design, "float", self.number)
        estimates = [tracker.step(values) for values in step_values(self.log, self.design.filters)]
        found = {}
        for state in self.design.system.states:
            spread = rmse([estimate[f"{state.name}_sd"] for estimate in estimates], np.zeros(len(estimates)))
            # A state that is known exactly has no spread to measure by.
            scale = max(spread, 1e-4 * (state.high - state.low))
            found[state.name] = {"means": [estimate[state.name] for estimate in estimates], "scale": scale}
        return found


@dataclass(frozen=True)
class _Score:
    design: Design
    reference: _Reference
    track: Mapping[str, Any]

    @property
    def key(self) -> str:
        return f"score {self.design.identity} {self.reference.key}"

    def run(self) -> dict[str, Any]:
        tracker = open_filter(self.design, "golden", self.reference.number)
        log = self.reference.log
        estimates = [tracker.step(values).values for values in step_values(log, self.design.filters)]
        misses = [
            errors([estimate[state.name] for estimate in estimates], self.track[state.name]["means"], angle=state.angle)
            / self.track[state.name]["scale"]
            for state in self.design.system.states
        ]
        return {
            "square": float(np.mean(np.square(misses))),
            "rmse": truth_errors(self.design.system, estimates, log.rows),
        }


def score(runner: Runner, designs: Sequence[Design], logs: Mapping[Design, Sequence[StudyLog]]) -> list[Candidate]:
    """Run golden for each design on each of its logs.

    The error against truth is mostly the sensor's, and hides what the designs differ by. So each is measured against
    a float filter with many more particles, which also needs no truth.
    """
    particles = min(REFERENCE_FACTOR * max(design.particles for design in logs), MAX_PARTICLES)
    best = designs[0].replace(
        scheme="systematic", particles=particles, lanes=1, terms=1, bits=None, outputs=("mean", "sd")
    )
    references = [[_Reference(best, log, run) for run, log in enumerate(logs[design])] for design in designs]
    by_run = [job for run in zip(*references, strict=True) for job in run]
    tracks = runner.run(by_run, "Running the reference filter")
    jobs = [_Score(*job) for job in zip(list(designs) * len(references[0]), by_run, tracks, strict=True)]
    results = runner.run(jobs, f"Running golden for {len(designs):,} designs")

    candidates = []
    for index, design in enumerate(designs):
        own = results[index :: len(designs)]
        error = math.sqrt(np.mean([result["square"] for result in own]))
        truth = {name: float(np.mean([result["rmse"][name] for result in own])) for name in own[0]["rmse"]}
        candidates.append(Candidate(design, error, truth, design.cycles_per_step))
    return candidates


@dataclass(frozen=True)
class _Synthesis:
    design: Design
    target: str
    route: bool

    @property
    def key(self) -> str:
        tools = [find_yosys(), *([find_nextpnr(find_target(self.target).family)] if self.route else [])]
        return f"synthesis {self.design.identity} {self.target} {[tool.version for tool in tools]}"

    def run(self) -> dict[str, Any]:
        from pfgen.hdl.verilog.export import verilog
        from pfgen.synth.flow import implement
        from pfgen.synth.report.report import Report

        report = Report(self.design, implement(verilog(self.design, "core"), "core", self.target, route=self.route))
        return {"resources": report.total.as_dict(), "fmax_mhz": report.fmax_mhz}


@dataclass(frozen=True)
class _Estimate:
    design: Design
    target: str

    @property
    def key(self) -> str:
        return f"estimate {self.design.identity} {self.target}"

    def run(self) -> dict[str, Any]:
        from pfgen.synth.estimate.forecast import Forecast

        usage = Forecast.of_core(self.design).on(find_target(self.target))
        return {"resources": usage.total.as_dict(), "fmax_mhz": None}


def build(runner: Runner, constraints: Constraints, candidates: Sequence[Candidate], prune: bool = True) -> list[Built]:
    """Synthesise each. With `prune`, leave out those whose estimate already rules them out."""
    target, designs = constraints.target, [candidate.design for candidate in candidates]
    results = dict(zip(designs, runner.run([_Estimate(d, target.name) for d in designs], "Estimating"), strict=True))
    hopeful = [d for d in designs if not prune or constraints.may_hold(Resources(**results[d]["resources"]))]
    if jobs := [_Synthesis(design, target.name, constraints.route) for design in hopeful]:
        results |= zip(
            hopeful, runner.run(jobs, f"Synthesising {len(jobs)} design{'s' * (len(jobs) > 1)}"), strict=True
        )
    built = []
    for candidate in candidates:
        resources, fmax_mhz = Resources(**results[candidate.design]["resources"]), results[candidate.design]["fmax_mhz"]
        area = max(resources.shares(target.capacity).values())
        step_us = candidate.period / (fmax_mhz or constraints.clock_mhz)
        measured = {"resources": resources, "area": area, "fmax_mhz": fmax_mhz, "step_us": step_us}
        built.append(Built(**vars(candidate) | measured, is_pruned=candidate.design not in hopeful))
    return built
