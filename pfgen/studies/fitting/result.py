"""The result of fitting parameters to a log."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, isfinite, log10
from typing import Any

from pfgen.design import Design
from pfgen.support.text_table import TextTable


@dataclass(frozen=True)
class Fit:
    """What `pfgen.fit` returns."""

    design: Design
    """The design that was given, with the fitted values."""
    parameters: Mapping[str, float]
    """The fitted values."""
    start: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    """95% confidence intervals. An end that the log does not bound is that of the range in which the model is valid."""
    undetermined: Mapping[str, str]
    """For each parameter that the log does not bound, on which side: "below", "above" or "either side"."""
    log_likelihood: float
    start_log_likelihood: float
    log_likelihood_sd: float
    """The Monte Carlo noise of one run, which is 0 for a Kalman filter."""
    particles: int | None
    """In the last runs; None for a Kalman filter."""
    steps: int
    runs: int
    resumed_runs: int

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        facts = {name: value for name, value in vars(self).items() if name != "design"}
        return {"model": self.design.system.name, "method": "particles" if self.particles else "kalman", **facts}

    def __str__(self) -> str:
        method = f"{self.particles:,} particles" if self.particles else "the Kalman filter"
        title = f"{self.design.system.name}: {self.runs:,} runs of {self.steps:,} steps, with {method}"
        table = TextTable(["Parameter", "Start", "Fitted", "95% interval"], [*map(self._line, self.parameters)])
        noise = f" (sd {self.log_likelihood_sd:.2g} a run)" if self.particles else ""
        notes = [f"Log-likelihood {self.log_likelihood:,.2f}{noise}, from {self.start_log_likelihood:,.2f}."]
        if self.resumed_runs:
            notes.append(f"{self.resumed_runs:,} runs were kept from an earlier fit; --fresh runs them again.")
        return "\n".join([title, "", table.text(), "", *notes])

    def _line(self, name: str) -> list[str]:
        value, (low, high) = self.parameters[name], self.intervals[name]
        # Enough digits to tell the ends apart.
        digits = 4
        if isfinite(high - low) and 0 < high - low < abs(value):
            digits = max(digits, 2 + ceil(log10(abs(value) / (high - low))))
        interval = {
            None: f"{low:.{digits}g} to {high:.{digits}g}",
            "below": f"at most {high:.{digits}g}",
            "above": f"at least {low:.{digits}g}",
            "either side": "undetermined",
        }[self.undetermined.get(name)]
        return [name, f"{self.start[name]:.8g}", f"{float(f'{value:.{digits}g}'):.12g}", interval]
