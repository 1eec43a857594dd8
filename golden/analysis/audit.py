"""Follows a golden filter through a log, and works out how far fixed point has moved each column of its estimates.

A sample of the steps is computed in float too, on the same particles and noise, so no second run is needed.
"""

import math
import random
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.golden.analysis.build_up import RECENT, BuildUp, ColumnError, Stratum
from pfgen.golden.analysis.side_by_side import Comparison, SideBySide
from pfgen.golden.analysis.step_errors import Cause, ErrorGauge, StepErrors
from pfgen.golden.analysis.value_errors import ValueErrors
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.kernel import Floats
from pfgen.golden.reference.sources import Feed
from pfgen.logs.tracks import Tracks

_SATURATED_SHARE = 0.02
"""Less of the weight than this beyond a range changes no estimate."""
_LONGEST_STRIDE = 64
_MOST_FILTERS = 8
_SURPRISE, _LEAST_SURPRISE = 6, 1e-4
"""An error this many times the usual, and this many sds more, has the next steps all examined."""
_FREE_SECONDS, _SHARE_OF_TIME = 0.8, 0.06
_MORE_TIME_WHEN_ALERT = 1.5


@dataclass
class Saturation:
    first_step: int
    low: float
    high: float
    """Where particles were heading."""


@dataclass(frozen=True)
class Exhibit:
    """The step in which a cause did most harm."""

    harm: float
    comparison: Comparison
    weights: Floats


@dataclass
class _Vigilance:
    usual_size: float = 0.0
    alert_until: int = 0

    def note(self, errors: StepErrors, stratum: Stratum) -> None:
        size = float(np.abs(errors.states).max())
        if size > _SURPRISE * self.usual_size + _LEAST_SURPRISE and stratum.steps > self.alert_until:
            self.alert_until = stratum.steps + 2 * RECENT
        self.usual_size += (size - self.usual_size) / min(stratum.examined, RECENT)


class _Filter:
    """What the audit keeps for one of a core's filters."""

    def __init__(self, design: Design, start: Floats) -> None:
        self._design, self._start = design, start
        self.build_up, self.values = BuildUp(design, start), ValueErrors(design)
        self.vigilance = {observed: _Vigilance() for observed in (False, True)}
        self.feed = Feed(design.readings, design.system)

    def restart(self) -> None:
        self.build_up.restart(self._start)
        self.values.restart()
        self.feed = Feed(self._design.readings, self._design.system)


class Audit:
    """Call `follow` after each step of `golden`.

    It examines the first 2 × `density` steps, and then about `density` more each time that their number trebles.
    With `steady_inputs`, the rounding of an input is taken to fall the same way in every step, as that of a constant
    does. When `hurried`, steps are passed over to keep within about a second and a tenth of the filter's own time.
    Of several filters, it follows the first eight that take a step, each by itself.
    """

    def __init__(
        self, golden: GoldenFilter, *, density: int = 64, steady_inputs: bool = False, hurried: bool = False
    ) -> None:
        self._began = time.process_time()
        self._golden, self._density, self._steady_inputs, self._hurried = golden, density, steady_inputs, hurried
        self.design = design = golden.design
        self.side_by_side = SideBySide(design)
        self._gauge = ErrorGauge(design, self.side_by_side)
        self._tracks = Tracks(design.filters)
        self._filters: dict[int, _Filter] = {}
        self._chance = random.Random(0)
        self._names = [state.name for state in design.system.states]
        self.steps = self.observed_steps = self.lost_steps = self._saturated_steps = 0
        self.exhibits: dict[tuple[Cause, str | None], Exhibit] = {}
        self.saturations: dict[str, Saturation] = {}
        self.visited = np.array([[math.inf, -math.inf]] * len(self._names))
        """[state, end]: the least and the most of any particle examined."""
        self.seconds = time.process_time() - self._began

    def follow(self, values: Mapping[str, Any], estimate: Estimate) -> None:
        self.steps += 1
        self.observed_steps += self._golden.kernel.observed
        self.lost_steps += Flags.LOST in estimate.flags
        self._saturated_steps += Flags.SATURATED in estimate.flags
        turn = self._tracks.follow(values)
        if turn.filter in self._filters and turn.opens:
            self._filters[turn.filter].restart()
        elif turn.opens and len(self._filters) < _MOST_FILTERS:
            self._filters[turn.filter] = _Filter(self.design, self._gauge.at_start(values))
        if turn.filter in self._filters:
            self._follow(self._filters[turn.filter], values, estimate)

    def _follow(self, own: _Filter, values: Mapping[str, Any], estimate: Estimate) -> None:
        golden = self._golden
        stratum, vigilance = own.build_up.strata[golden.kernel.observed], own.vigilance[golden.kernel.observed]
        own.feed.advance(values)
        if self.design.system.values:
            own.values.follow(own.feed.sources()[0], estimate)
        stratum.steps += 1
        if not self._worth_a_look(stratum, estimate.flags, alert=stratum.steps <= vigilance.alert_until):
            stratum.skipped += 1
            return

        started = time.process_time()
        comparison = self.side_by_side.compare(golden.kernel, own.feed.sources()[0])
        errors = self._gauge.measure(golden, estimate, comparison, golden.brought)
        if self._steady_inputs:
            errors.states[Cause.MOVE_READINGS] = np.abs(errors.states[Cause.MOVE_READINGS])
        self._keep_exhibits(errors, comparison)
        self._note_ranges(errors, comparison)
        own.build_up.add(errors, stratum)
        vigilance.note(errors, stratum)
        self.seconds += time.process_time() - started

    def errors(self) -> list[ColumnError]:
        """For every column, the worst first."""
        roughest = max(self._names, key=lambda name: self._harm((Cause.MOVE, name)))
        found = [error for own in self._filters.values() for error in own.build_up.errors(roughest)]
        found += [error for own in self._filters.values() for error in own.values.errors()]
        worst: dict[str, ColumnError] = {}
        for error in sorted(found, key=lambda error: -error.excess):
            worst.setdefault(error.column.name, error)
        return list(worst.values())

    def shortfalls(self) -> list[ColumnError]:
        return [error for error in self.errors() if error.excess > 1]

    def _worth_a_look(self, stratum: Stratum, flags: Flags, *, alert: bool) -> bool:
        like_steps = min(stratum.steps, self._saturated_steps) if Flags.SATURATED in flags else stratum.steps
        stride = 1 if alert else min(like_steps // self._density, _LONGEST_STRIDE)
        # By chance, since a fixed stride could keep time with a sensor.
        if self._chance.random() * stride >= 1:
            return False
        if not self._hurried or not stratum.examined:
            return True
        allowed = _FREE_SECONDS + _SHARE_OF_TIME * (time.process_time() - self._began)
        return self.seconds <= allowed * (_MORE_TIME_WHEN_ALERT if alert else 1)

    def _harm(self, key: tuple[Cause, str | None]) -> float:
        return self.exhibits[key].harm if key in self.exhibits else 0.0

    def _keep_exhibits(self, errors: StepErrors, comparison: Comparison) -> None:
        sizes = np.abs(errors.states).sum(axis=1)
        harms: dict[tuple[Cause, str | None], float] = {
            (cause, name): sizes[cause, index]
            for cause in (Cause.MOVE_READINGS, Cause.MOVE)
            for index, name in enumerate(self._names)
        }
        for cause in (Cause.WEIGHT_READINGS, Cause.WEIGHTS):
            harms[cause, None] = sizes[cause].max() + abs(errors.log_likelihood[cause])
        for key, harm in harms.items():
            if harm > self._harm(key):
                self.exhibits[key] = Exhibit(harm, comparison, errors.weights)

    def _note_ranges(self, errors: StepErrors, comparison: Comparison) -> None:
        headed = np.nan_to_num(comparison.children.exact)
        ends = np.column_stack([headed.min(axis=1), headed.max(axis=1)])
        self.visited = np.column_stack([np.minimum(self.visited, ends)[:, 0], np.maximum(self.visited, ends)[:, 1]])
        shares = np.einsum("ki,i", self._gauge.saturated(headed) != headed, errors.weights)
        for name, share, (low, high) in zip(self._names, shares, ends.tolist(), strict=True):
            if share > _SATURATED_SHARE:
                seen = self.saturations.setdefault(name, Saturation(self.steps, low, high))
                seen.low, seen.high = min(seen.low, low), max(seen.high, high)
