"""The result of comparing designs: a row for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pfgen.design import Design
from pfgen.golden.analysis.metrics import Interval, mean_interval
from pfgen.studies.accuracy import Accuracy
from pfgen.studies.grid import Point
from pfgen.support.csv_table import csv_text
from pfgen.support.text_table import TextTable


@dataclass(frozen=True)
class ComparisonRow:
    """Each `Interval` is a mean over runs, with its 95% confidence interval."""

    design: Design
    label: str
    """The scheme, without a swept option."""
    sweep: Mapping[str, Any]
    rmse: Mapping[str, Interval]
    """By state, for those with truth."""
    kalman_rmse: Mapping[str, float]
    ks: Interval | None
    log_likelihood: Interval | None
    flagged_share: float
    software_step_us: float
    """CPU time."""
    cycles_per_step: int | None

    @classmethod
    def of(cls, point: Point, accuracy: Accuracy, period: int | None, steps: int) -> "ComparisonRow":
        return cls(
            design=point.design,
            label=str(point.scheme),
            sweep=point.sweep,
            rmse={name: mean_interval(errors) for name, errors in accuracy.rmse.items()},
            kalman_rmse={name: float(errors.mean()) for name, errors in accuracy.kalman_rmse.items()},
            ks=None if accuracy.ks is None else mean_interval(accuracy.ks),
            log_likelihood=None if accuracy.log_likelihood is None else mean_interval(accuracy.log_likelihood),
            flagged_share=float(accuracy.flagged_steps.mean()) / steps,
            software_step_us=1e6 * float(accuracy.seconds.mean()) / steps,
            cycles_per_step=period,
        )

    @property
    def measures(self) -> dict[str, Interval]:
        """What the table and the plot show. The likelihood stands in when there is no truth."""
        found = {f"RMSE of {name}": error for name, error in self.rmse.items()}
        if not found and self.log_likelihood:
            found["Log-likelihood"] = self.log_likelihood
        return found | ({"KS": self.ks} if self.ks else {})

    def as_dict(self) -> dict[str, Any]:
        found = self._identity() | {
            "sweep": dict(self.sweep),
            "rmse": {name: error.mean for name, error in self.rmse.items()},
            "rmse_interval": {name: [error.low, error.high] for name, error in self.rmse.items()},
            "kalman_rmse": dict(self.kalman_rmse) or None,
        }
        for name, value in (("ks", self.ks), ("log_likelihood", self.log_likelihood)):
            found |= {name: value and value.mean, f"{name}_interval": value and [value.low, value.high]}
        return found | self._costs()

    def as_cells(self) -> dict[str, Any]:
        found = self._identity() | {f"sweep_{name}": value for name, value in self.sweep.items()}
        errors = {f"rmse_{name}": error for name, error in self.rmse.items()}
        for name, value in {**errors, "ks": self.ks, "log_likelihood": self.log_likelihood}.items():
            found |= {name: value and value.mean, f"{name}_low": value and value.low}
            found[f"{name}_high"] = value and value.high
        return found | self._costs()

    def _identity(self) -> dict[str, Any]:
        design = self.design
        shape = {"scheme": str(design.scheme), "particles": design.particles, "lanes": design.lanes}
        return shape | {"bias": design.scheme.bias_kind()}

    def _costs(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("flagged_share", "software_step_us", "cycles_per_step")}


@dataclass(frozen=True)
class Comparison:
    """What `pfgen.compare` returns."""

    engine: str
    runs: int
    steps: int
    drawn: bool
    """Whether each run had its own drawn log."""
    rows: Sequence[ComparisonRow]
    resumed_runs: int

    @property
    def title(self) -> str:
        logs = "drawn logs" if self.drawn else "the given log"
        runs = f"{self.runs:,} run{'s' * (self.runs > 1)} of {self.steps:,} step{'s' * (self.steps > 1)}"
        return f"{self.rows[0].design.system.name}: {runs} on {logs}, {self.engine} engine"

    def as_dict(self) -> dict[str, Any]:
        facts = {name: getattr(self, name) for name in ("engine", "runs", "steps", "resumed_runs")}
        return {"model": self.rows[0].design.system.name, **facts, "rows": [row.as_dict() for row in self.rows]}

    def csv(self) -> str:
        return csv_text([row.as_cells() for row in self.rows])

    def __str__(self) -> str:
        first = self.rows[0]
        header = ["Scheme", "Particles", "Lanes", *first.sweep, *first.measures, "CPU µs a step", "Period"]
        table = TextTable(header, [*map(_line, self.rows), *self._kalman_lines()])
        lines = [line.rstrip() for line in table.text().splitlines()]
        return "\n".join([self.title, "", *lines, "", *self._notes()])

    def _kalman_lines(self) -> list[list[str]]:
        by_value = {tuple(row.sweep.values()): row for row in self.rows if row.kalman_rmse}
        return [
            ["Kalman filter", "", "", *map(str, swept), *(f"{e:.4g}" for e in row.kalman_rmse.values()), "0", "", ""]
            for swept, row in by_value.items()
        ]

    def _notes(self) -> list[str]:
        notes = ["± is a 95% confidence interval." if self.runs > 1 else "One run gives no confidence interval."]
        notes[0] += " Period is the hardware's clocks a step."
        if any(row.design.scheme.bias_kind() == "biased" for row in self.rows):
            notes.append("* Biased: more particles do not take its error to zero.")
        if (flagged := max(row.flagged_share for row in self.rows)) > 0:
            notes.append(f"Up to {100 * flagged:.2g}% of a design's steps were flagged as saturated or lost.")
        if self.resumed_runs:
            notes.append(f"{self.resumed_runs:,} runs were kept from an earlier study; --fresh runs them again.")
        return notes


def _line(row: ComparisonRow) -> list[str]:
    design = row.design
    return [
        row.label + " *" * (design.scheme.bias_kind() == "biased"),
        f"{design.particles:,}",
        str(design.lanes),
        *map(str, (*row.sweep.values(), *row.measures.values())),
        f"{row.software_step_us:,.0f}",
        "-" if row.cycles_per_step is None else f"{row.cycles_per_step:,}",
    ]
