"""The result of an exploration: the front, the best design, or the constraint that binds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.studies.exploration.candidates import Built
from pfgen.studies.exploration.constraints import Constraints
from pfgen.support.text_table import TextTable
from pfgen.synth.report.tables import counts


@dataclass(frozen=True)
class Binding:
    """Why no design meets the constraints."""

    constraint: Literal["deadline", "area", "both"]
    reason: str


@dataclass(frozen=True)
class Exploration:
    """What `pfgen.explore` returns."""

    model: str
    constraints: Constraints
    funnel: Mapping[str, int]
    """How many designs reached each stage."""
    built: Sequence[Built]
    """Every design that was synthesised."""
    front: Sequence[Built]
    """Those that meet the constraints and that no other beats, the most accurate first."""
    best: Built | None
    binding: Binding | None
    pruned: Sequence[Built] = ()
    """Those whose estimate was far over the budget. Each also ruled out the larger designs of its scheme."""

    def check(self) -> None:
        """Raise CheckFailed if no design meets the constraints, with the one that binds."""
        if self.binding:
            raise CheckFailed(f"No design meets the constraints. {self.binding.reason}")

    def as_dict(self) -> dict[str, Any]:
        constraints = self.constraints
        return {
            "model": self.model,
            "target": constraints.target.name,
            "deadline_us": constraints.deadline_us if math.isfinite(constraints.deadline_us) else None,
            "budget": dict(constraints.limits),
            "clock_mhz": None if constraints.route else constraints.clock_mhz,
            "designs": dict(self.funnel),
            "front": [_as_dict(built) for built in self.front],
            "pruned": [_as_dict(built) for built in self.pruned],
            "best": _as_dict(self.best) if self.best else None,
            "binds": self.binding.constraint if self.binding else None,
        }

    def __str__(self) -> str:
        stages = ", ".join(f"{count:,} {stage.replace('_', ' ')}" for stage, count in self.funnel.items())
        parts = [f"{self.model} on {self.constraints.target.name}\nDesigns: {stages}"]
        if self.pruned:
            lines = (f"  {flags(b.design)}: {self.constraints.excess(b.resources)}" for b in self.pruned)
            parts.append("\n".join(["Pruned by their estimates, with all larger designs of their schemes:", *lines]))
        if self.best:
            has_terms = any(built.design.terms > 1 for built in self.front)
            errors = [f"RMSE of {name}" for name in self.best.rmse]
            header = ["Scheme", "Particles", "Lanes", *["Terms"] * has_terms, "Bits", "Error", *errors, "µs a step"]
            rows = [_line(built, has_terms) for built in self.front]
            parts.append(TextTable([*header, "LUTs", "FFs", "RAMs", "DSPs", "Area"], rows).text())
            parts += ["\n".join(self._notes()), f"Best: {flags(self.best.design)}"]
        return "\n\n".join(parts)

    def _notes(self) -> list[str]:
        assumed = (
            f"assume {self.constraints.clock_mhz:g} MHz" + "; --route measures it" * self.constraints.target.routes
        )
        notes = [
            "Error is the distance from a large float filter's mean, in its standard deviations.",
            f"Step times {'are from static timing' if self.constraints.route else assumed}.",
        ]
        if any(built.design.scheme.bias_kind() == "biased" for built in self.front):
            notes.append("* Biased: more particles do not take its error to zero.")
        return notes


def flags(design: Design) -> str:
    bits = f" --bits {design.requested_bits}" if design.requested_bits else ""
    optional = {"terms": design.terms, "filters": design.filters}
    more = "".join(f" --{name} {count}" for name, count in optional.items() if count > 1)
    return f"--scheme {design.scheme} --particles {design.particles} --lanes {design.lanes}{bits}{more}"


def _needs(constraints: Constraints, built: Built) -> str:
    return f"needs {'an estimated ' * built.is_pruned}{constraints.excess(built.resources)}"


def find_binding(constraints: Constraints, fastest: Design, built: Sequence[Built]) -> Binding:
    """`built` holds the smallest designs, whether or not they are in time, and none that meets both constraints."""
    deadline = f"{constraints.deadline_us:,.4g} µs"
    fitting = [b for b in built if not constraints.overflows(b.resources)]
    in_time = [b for b in built if b.step_us <= constraints.deadline_us]
    if built and not fitting:
        small = min(built, key=lambda b: b.area)
        return Binding(
            "area",
            f"Area binds: the smallest design, {flags(small.design)}, {_needs(constraints, small)}. "
            "Raise --budget, choose a larger --target, or try fewer --bits or --outputs mean.",
        )
    if in_time:
        small, quick = min(in_time, key=lambda b: b.area), min(fitting, key=lambda b: b.step_us)
        return Binding(
            "both",
            f"The deadline and the area bind together. The smallest design within {deadline}, {flags(small.design)}, "
            f"{_needs(constraints, small)}; {flags(quick.design)} fits, but takes "
            f"{quick.step_us:,.4g} µs. Relax either.",
        )
    if built:
        quick = min(built, key=lambda b: b.step_us)
        found = f"routed design, {flags(quick.design)}, takes {quick.step_us:,.4g} µs"
    else:
        step_us = fastest.cycles_per_step / constraints.clock_mhz
        found = f"design, {flags(fastest)}, takes {step_us:,.4g} µs at {constraints.clock_mhz:g} MHz"
    return Binding(
        "deadline",
        f"The deadline of {deadline} binds: the fastest {found}. "
        "Relax --deadline, or try fewer --particles or more --lanes.",
    )


def _as_dict(built: Built) -> dict[str, Any]:
    options = built.design.options()
    return {
        **{name: options[name] for name in ("scheme", "particles", "lanes", "bits")},
        "terms": built.design.terms,
        "filters": built.design.filters,
        "bias": built.design.scheme.bias_kind(),
        "error": built.error,
        "rmse": dict(built.rmse),
        "cycles_per_step": built.period,
        "fmax_mhz": built.fmax_mhz,
        "step_us": built.step_us,
        **built.resources.as_dict(),
        "area": built.area,
    }


def _line(built: Built, has_terms: bool) -> list[str]:
    design = built.design
    return [
        str(design.scheme) + " *" * (design.scheme.bias_kind() == "biased"),
        *(f"{count:,}" for count in (design.particles, design.lanes, *[design.terms] * has_terms)),
        str(design.requested_bits or "auto"),
        f"{built.error:.3f}",
        *(f"{error:.4g}" for error in built.rmse.values()),
        f"{built.step_us:,.2f}",
        *counts(built.resources),
        f"{built.area:.1%}",
    ]
