"""Changes to a design that might cure what an audit found, and a search that keeps only one that does."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from pfgen.compiler.analysis.plausible_readings import alike
from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.golden.analysis.audit import Audit
from pfgen.golden.analysis.build_up import ColumnError
from pfgen.golden.analysis.diagnosis import rounded_reading
from pfgen.golden.analysis.step_errors import Cause
from pfgen.graph.port_formats import MOST_BITS
from pfgen.graph.traced_model import System, Variable
from pfgen.language.scope import declarations_of

Trial = Callable[[Design], Audit | None]
"""Audits a design on the log; None when there is no time left."""

_CURED = 0.6
"""A remedy must leave each error within this share of its tolerance, so that it holds for other seeds too."""
_MOST_CHANGES = 5
_FURTHER_BITS = (0, 4, 9)
_WIDENINGS = (1, 7, 63, 1023)


@dataclass(frozen=True)
class Remedy:
    bits: int | None
    """The `--bits` to use; None leaves the widths to the compiler."""
    resolutions: Mapping[str, float] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def then(self, other: Remedy) -> Remedy:
        return Remedy(other.bits, {**self.resolutions, **other.resolutions}, {**self.ranges, **other.ranges})

    def applied_to(self, design: Design) -> Design:
        if not self.resolutions and not self.ranges:
            return design.replace(bits=self.bits)
        model = design.system.model
        changed: dict[str, Any] = {}

        def declaration(column: str) -> Any:
            name, own_field = _declared_as(design.system, column)
            whole = changed.setdefault(name, _copied(declarations_of(model)[name]))
            return whole.fields[own_field] if own_field else whole

        for name, resolution in self.resolutions.items():
            vars(declaration(name)).update(resolution=resolution)
        for name, (low, high) in self.ranges.items():
            vars(declaration(name)).update(low=low, high=high)
        return Design(type(model.__name__, (model,), changed), **{**design.options(), "bits": self.bits})

    def clauses(self, design: Design) -> Iterator[str]:
        for state in design.system.states:
            if ends := self.ranges.get(state.name):
                verb = "narrow" if state.low <= ends[0] and ends[1] <= state.high else "widen"
                name, _ = _declared_as(design.system, state.name)
                yield f"{verb} the range of {name} to ({ends[0]:.15g}, {ends[1]:.15g})"
        for column, step in self.resolutions.items():
            name, own_field = _declared_as(design.system, column)
            yield f"declare {f'the field {own_field} of ' if own_field else ''}{name} with resolution={step:g}"
        if self.bits is None and design.requested_bits is not None:
            yield f"leave out --bits (in a design file, delete the line `bits = {design.requested_bits}`)"
        elif self.bits != design.requested_bits:
            yield f"use --bits {self.bits}"


def _declared_as(system: System, column: str) -> tuple[str, str]:
    """The name in the model's class of a column, and its field if it is a detection's."""
    for array in system.arrays:
        if column in array.columns:
            return array.name, array.fields[array.columns.index(column) % len(array.fields)] if array.fields else ""
    return column, ""


def _copied(declaration: Any) -> Any:
    own = copy.copy(declaration)
    if getattr(own, "fields", None):
        own.fields = {name: copy.copy(each) for name, each in own.fields.items()}
    return own


def _as_declared(system: System, ranges: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    """An array's states have one range, which goes under its first column and must hold those of them all."""
    fields, merged = alike(system), dict[str, tuple[float, float]]()
    for name, (low, high) in ranges.items():
        first = fields.get(name, (name,))[0]
        least, most = merged.get(first, (low, high))
        merged[first] = min(low, least), max(high, most)
    return merged


class Search:
    """Takes the worst fault, tries changes until one removes it, and goes on from there until none is left.

    Only with `ranges` does it count saturation as a fault. It narrows a range only on a `real_log`.
    """

    def __init__(self, audit: Audit, trial: Trial, *, ranges: bool, real_log: bool) -> None:
        self._first, self._trial, self._ranges, self._real_log = audit, trial, ranges, real_log
        self._design = audit.design
        self._out_of_time = False

    def advice(self) -> str:
        """A sentence, or nothing if no change that was tried is a cure."""
        unchanged = Remedy(self._design.requested_bits)
        remedies = [self._cure(unchanged, self._first, _MOST_CHANGES)]
        if remedies[0] is None:
            return ""
        if remedies[0] == Remedy(None):
            # Whoever gave --bits may want to keep a fixed width.
            numbers = _more_bits(self._first, self._first.errors()[0])
            remedies.insert(0, next((each for each in numbers if self._is_cured(self._tried(each))), None))
        text = ", or ".join(", and ".join(remedy.clauses(self._design)) for remedy in remedies if remedy)
        return f"{text[0].upper()}{text[1:]}."

    def _cure(self, so_far: Remedy, audit: Audit, changes_left: int) -> Remedy | None:
        fault, passable = self._fault(audit), None
        for change in self._candidates(audit):
            remedy = so_far.then(change)
            after = self._tried(remedy)
            if self._is_cured(after):
                return remedy
            if after and not after.shortfalls() and not self._saturated(after):
                passable = passable or remedy
            elif after and changes_left > 1 and self._fault(after) != fault and self._no_worse(after, audit):
                return self._cure(remedy, after, changes_left - 1) or passable
        return passable

    def _tried(self, remedy: Remedy) -> Audit | None:
        if self._out_of_time:
            return None
        try:
            audit = self._trial(remedy.applied_to(self._design))
        except PfgenError:
            return None
        self._out_of_time = audit is None
        return audit

    def _saturated(self, audit: Audit) -> list[str]:
        return [name for name in audit.saturations if self._ranges or name not in self._first.saturations]

    def _is_cured(self, audit: Audit | None) -> bool:
        return audit is not None and not self._saturated(audit) and audit.errors()[0].excess <= _CURED

    def _no_worse(self, after: Audit, before: Audit) -> bool:
        if self._saturated(before):
            return True
        worst = before.errors()[0]
        now = next(error for error in after.errors() if error.column == worst.column)
        return not self._saturated(after) and now.size < worst.size

    def _fault(self, audit: Audit) -> object:
        if saturated := self._saturated(audit):
            return saturated[0]
        error = audit.errors()[0]
        return rounded_reading(audit, error) or (error.cause, error.column.of)

    def _candidates(self, audit: Audit) -> Iterator[Remedy]:
        design = audit.design
        bits, states = design.requested_bits, {state.name: state for state in design.system.states}
        if saturated := self._saturated(audit):
            state, seen = states[saturated[0]], audit.saturations[saturated[0]]
            for times in _WIDENINGS:
                more = times * (state.high - state.low) / 2
                low = min(seen.low, state.low - more) if seen.low < state.low else state.low
                high = max(seen.high, state.high + more) if seen.high > state.high else state.high
                yield Remedy(bits, ranges=_as_declared(design.system, {state.name: _round_outwards(low, high)}))
            return
        error = audit.errors()[0]
        if error.column.statistic == "value":
            yield from _finer(bits, error.column.name, design.output_packet[error.column.name].format.lsb, error)
        reading = rounded_reading(audit, error)
        unresolvable = {column for a in design.system.arrays if a.is_plain_detections for column in a.columns}
        if reading and reading[0] == "reading" and reading[1] not in unresolvable:
            yield from _finer(bits, reading[1], design.readings.formats[reading[1]].lsb, error)
        own = states[error.state] if error.state else None
        stored = own is not None and not own.discrete and error.cause in (Cause.START, Cause.MOVE, Cause.OUTPUT)
        if own and stored and own.resolution is not None:
            yield from _finer(bits, own.name, design.datapath.states[own.name].lsb, error)
        if bits is not None:
            yield Remedy(None)
        yield from _more_bits(audit, error)
        if own and stored and own.resolution is None:
            yield from _finer(bits, own.name, design.datapath.states[own.name].lsb, error)
        if self._real_log:
            yield from _narrower(audit)


def _bits_short(error: ColumnError) -> int:
    return min(max(math.ceil(math.log2(max(error.excess, 1) / _CURED)), 1) + 1, 8)


def _more_bits(audit: Audit, error: ColumnError) -> Iterator[Remedy]:
    design = audit.design
    widest = design.requested_bits or max(design.bits, *(each.width for each in design.datapath.states.values()))
    if error.cause in (Cause.MOVE_READINGS, Cause.WEIGHT_READINGS):
        widest = max(widest, design.readings.bits)
    widths = {min(widest + _bits_short(error) + further, MOST_BITS) for further in _FURTHER_BITS}
    yield from (Remedy(bits) for bits in sorted(widths) if bits != design.requested_bits)


def _finer(bits: int | None, name: str, step: float, error: ColumnError) -> Iterator[Remedy]:
    """Powers of ten, and after them whole octaves, in case a whole decade more is too many bits."""
    wanted = [step / 2 ** (_bits_short(error) + further) for further in _FURTHER_BITS]
    steps = [*(10.0 ** math.floor(math.log10(each)) for each in wanted), *wanted[::-1]]
    yield from (Remedy(bits, {name: each}) for each in dict.fromkeys(float(f"{each:.1g}") for each in steps))


def _narrower(audit: Audit) -> Iterator[Remedy]:
    """To where the particles went, and as far again on each side."""

    def narrowed(state: Variable, low: float, high: float) -> tuple[float, float]:
        low, high = _round_outwards(2 * low - high, 2 * high - low)
        return max(low, state.low), min(high, state.high)

    system = audit.design.system
    states = {state.name: state for state in system.states}
    ranges = {
        name: narrowed(state, low, high)
        for name, (low, high) in _as_declared(system, dict(zip(states, audit.visited.tolist(), strict=True))).items()
        if not (state := states[name]).angle and not state.discrete and 0 < 4 * (high - low) < state.high - state.low
    }
    if ranges:
        yield Remedy(audit.design.requested_bits, ranges=ranges)


def _round_outwards(low: float, high: float) -> tuple[float, float]:
    digits = 1 - math.floor(math.log10(high - low))
    unit = 10.0**-digits
    return round(math.floor(low / unit + 1e-9) * unit, digits), round(math.ceil(high / unit - 1e-9) * unit, digits)
