"""What the experiments share: filtering drawn logs, and simulating cores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import pfgen
from pfgen.studies.accuracy import Accuracy, measure
from pfgen.studies.jobs.runner import Runner
from pfgen.studies.logs import draw_logs

WALK = {"a": 1, "q": 5, "r": 0.5}
AR1 = {"a": 0.99, "q": 1, "r": 1}
SLOW = {"a": 1, "q": 0.1, "r": 4}

SIMULATED_STEPS = 6
ICARUS_PARTICLES = 48
"""Up to here, Icarus has finished before Verilator has compiled."""


@dataclass(frozen=True)
class Simulation:
    design: pfgen.Design

    @property
    def key(self) -> str:
        return f"clocks {self.design.identity}"

    def run(self) -> dict:
        log = pfgen.sample(self.design, SIMULATED_STEPS).log
        simulator = "icarus" if self.design.particles <= ICARUS_PARTICLES else "verilator"
        found = pfgen.verify(self.design, log, simulator=simulator)
        if found.mismatches:
            raise pfgen.CheckFailed(f"The core does not match golden, so its clocks mean nothing: {self.design}")
        return {"period": found.cycles_per_step, "latency": found.latency_cycles}


@dataclass(frozen=True)
class Bench:
    runner: Runner
    effort: float

    def runs(self, usual: int) -> int:
        return max(2, round(usual * self.effort))

    def filter(
        self, model: str, parameters: dict, cases: Sequence[tuple[str, int]], runs: int, steps: int, skipped: int = 0
    ) -> dict[tuple[str, int], Accuracy]:
        """Each (scheme, particles) in floating point with one lane, on the same logs."""
        base = pfgen.Design(model, parameters=parameters, lanes=1)
        logs = draw_logs(base, runs, steps)
        designs = [base.replace(scheme=scheme, particles=particles) for scheme, particles in cases]
        return dict(zip(cases, measure(self.runner, [(d, logs) for d in designs], skipped=skipped), strict=True))

    def simulate(self, designs: Sequence[pfgen.Design]) -> list[dict]:
        return self.runner.run([Simulation(design) for design in designs], "Simulating")


def position_error(accuracy: Accuracy):
    return np.hypot(accuracy.rmse["x"], accuracy.rmse["y"]) if "y" in accuracy.rmse else accuracy.rmse["x"]
