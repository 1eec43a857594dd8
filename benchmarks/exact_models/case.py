"""A model with its log and its exact answer, the rule for being right, and the draft from which one is made."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from exact_models.answers import Array

Option = TypeVar("Option")
Columns = dict[str, Array]

MOST_MEAN_ERROR, MOST_SD_ERROR, MOST_LOG_LIKELIHOOD_ERROR = 0.2, 0.1, 1.5
_MOST_OFFSET_IN_SCALES = 1e10
"""Further out, a double itself is too coarse for the noise."""


class Errors(NamedTuple):
    """The worst column's: RMS error of a mean in exact sds, median sd ratio less 1, and summed log-likelihood's."""

    mean: float
    sd: float
    log_likelihood: float

    @property
    def right(self) -> bool:
        return (
            self.mean <= MOST_MEAN_ERROR
            and abs(self.sd) <= MOST_SD_ERROR
            and abs(self.log_likelihood) <= MOST_LOG_LIKELIHOOD_ERROR
        )


@dataclass(frozen=True)
class Case:
    seed: int
    family: str
    traits: Mapping[str, float]
    source: str
    log: Columns
    exact: Columns
    """Each state and derived output with its `_sd`, and `log_likelihood`."""

    def errors(self, estimates: Mapping[str, Array]) -> Errors:
        means, sds = [], []
        for name in (name for name in self.exact if f"{name}_sd" in self.exact):
            error, sd = estimates[name] - self.exact[name], self.exact[f"{name}_sd"]
            if "angle" in self.traits:
                error = (error + math.pi) % math.tau - math.pi
            means.append(math.sqrt(np.mean((error / sd) ** 2)))
            if f"{name}_sd" in estimates:
                sds.append(float(np.median(estimates[f"{name}_sd"] / sd)) - 1)
        total = float(np.sum(estimates["log_likelihood"] - self.exact["log_likelihood"]))
        return Errors(float(np.max(means)), max(sds, key=abs), total)

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "model.py").write_text(self.source)
        for name, columns in (("log", self.log), ("exact", self.exact)):
            table = np.column_stack(list(columns.values()))
            np.savetxt(folder / f"{name}.csv", table, "%.17g", ",", header=",".join(columns), comments="")


@dataclass(frozen=True)
class Units:
    """The model sees `offset + scale × u`. The exact filters work in u, where everything is of order 1."""

    offset: float = 0.0
    scale: float = 1.0

    def __call__(self, standard: Array) -> Array:
        return self.offset + self.scale * standard

    def centred(self, name: str) -> str:
        return f"(self.{name} - {self.offset!r})" if self.offset else f"self.{name}"

    def standard(self, name: str) -> str:
        return self.centred(name) if self.scale == 1 else f"({self.centred(name)} / {self.scale!r})"

    def about(self, expression: str) -> str:
        return f"{self.offset!r} + {expression}" if self.offset else expression


class Draft:
    """What a family fills in. Every choice comes from `rng`, and the notable ones are kept in `traits`."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.traits: dict[str, float] = {}
        self.declarations: list[str] = []
        self.methods: dict[str, dict[str | tuple[str, ...], str]] = {
            name: {} for name in ("start", "move", "observe", "propose", "derive")
        }
        self.log: Columns = {}
        self.exact: Columns = {}

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def pick(self, *options: Option) -> Option:
        return options[self.rng.integers(len(options))]

    def between(self, low: float, high: float) -> float:
        """Uniform in its logarithm, to three figures, as a person would write it."""
        return float(f"{math.exp(self.rng.uniform(math.log(low), math.log(high))):.3g}")

    def note(self, trait: str, value: float = 1) -> None:
        self.traits[trait] = max(value, self.traits.get(trait, -math.inf))

    def units(self, *, offset: bool = True) -> Units:
        scale = self.between(1e-6, 1e6) if self.chance(0.7) else 1.0
        size = min(self.between(1, 1e7), scale * _MOST_OFFSET_IN_SCALES) if offset and self.chance(0.5) else 0.0
        size = min(1e7, scale * _MOST_OFFSET_IN_SCALES) if size and self.chance(0.1) else size
        self.note("scale", scale)
        self.note("inverse_scale", 1 / scale)
        self.note("offset", size)
        return Units(size * self.pick(1, 1, -1) if size else 0.0, scale)

    def generous(self, low: float, high: float, *, from_zero: bool = False) -> tuple[float, float]:
        """A range up to 1,000 times as wide as this one."""
        times = self.pick(1.0, self.between(1, 30), self.between(30, 1000), self.between(1, 1000), 1000.0)
        self.note("too_wide", times)
        spare = (times - 1) * (high - low)
        below = 0.0 if from_zero else self.pick(0.5, 0.5, self.rng.random())
        return low - below * spare, high + (1 - below) * spare

    def declare(self, name: str, kind: str, units: Units, needed: Sequence[float], *, from_zero: bool = False) -> None:
        """`kind` is the declaration up to its range, and `needed` the least and the most standard value."""
        ends = units(np.array(self.generous(*map(float, needed), from_zero=from_zero))).tolist()
        self.declarations.append(f"{name} = pf.{kind}{ends[0]!r}, {ends[1]!r})")

    def answer(self, name: str, units: Units, means: Array, sds: Array) -> None:
        self.exact |= {name: units(means), f"{name}_sd": units.scale * sds}

    def with_gaps(self, readings: Array, *, longest: int = 12) -> Array:
        """Half of the logs lose single rows, and a spell of them."""
        readings = readings.astype(float)
        if self.chance(0.5):
            first, length = self.rng.integers(len(readings)), int(self.rng.integers(2, longest + 1))
            readings[self.rng.random(len(readings)) < 0.15] = np.nan
            readings[first : first + length] = np.nan
            self.note("gap", length)
        return readings

    def source(self) -> str:
        self.note("steps", len(self.exact["log_likelihood"]))
        lines = ["import math", "", "import pfgen as pf", "", "", "class Case(pf.Model):"]
        lines += [f"    {declaration}" for declaration in self.declarations]
        for method, equations in self.methods.items():
            if equations:
                lines += ["", f"    def {method}(self):", "        return {"]
                lines += [*(f"            {name!r}: {law}," for name, law in equations.items()), "        }"]
        return "\n".join(lines) + "\n"


def span(values: Array, margin: Array | float) -> tuple[float, float]:
    return float(np.nanmin(values - margin)), float(np.nanmax(values + margin))
