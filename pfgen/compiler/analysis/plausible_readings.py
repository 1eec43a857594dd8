"""Gives the pilot's points observations that fit their states, and finds how sharp a likelihood is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfgen.compiler.analysis.pilot import Floats, Pilot, Points, Sources, into_range, loop_length, quantile
from pfgen.compiler.simplify import split_constraint
from pfgen.graph.algebra import linear, terms_of
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node, Source, walk
from pfgen.graph.traced_model import Sensor, System, Variable

_SHIFTS = 4.0 ** np.arange(-22, 1)
"""As shares of a variable's range."""
_MOST_VALUES = 2**12
_HALVINGS = 40
_MOST_IN_RANGE = 0.75
"""The share of an array's readings that must lie in their range."""
_OF_A_RESIDUAL = frozenset({"square", "abs", "standardised", "wrap", "product", "positive"})


def resolving_scales(log_likelihood: Node, points: Points, shifted: Sequence[Source], span: float) -> Floats:
    """At some of the points, how far the `shifted` leaves must move for the log-likelihood to bend by a nat.

    For a Normal reading that is its sd. It is infinite if the log-likelihood never bends.
    """
    count = min(max(_MOST_VALUES // loop_length([log_likelihood]), 2), 32, points.count)
    shifts = span * np.concatenate([[0], _SHIFTS, -_SHIFTS])
    tiled = points.take(np.tile(np.arange(count), len(shifts)), [log_likelihood])
    moves = np.repeat(shifts, count)
    tiled = tiled.replace({source: tiled.sources[source] + moves for source in shifted if source in tiled.sources})
    centre, *sides = tiled.evaluate([log_likelihood]).reshape(len(shifts), count)
    above, below = np.reshape(sides, (2, len(_SHIFTS), count))
    bends = np.abs(above + below - 2 * centre)
    first = np.argmax(bends >= 1, axis=0)
    bend = bends[first, np.arange(count)]
    return np.asarray(np.where(bend >= 1, span * _SHIFTS[first] / np.sqrt(np.minimum(bend, 16)), np.inf))


def usual_scale(scales: Floats, share: float = 0.5) -> float:
    """A quantile of resolving scales. A likelihood that is flat only in places counts where it is not."""
    finite = scales[np.isfinite(scales)]
    return quantile(finite, share) if 8 * len(finite) >= len(scales) else math.inf


@dataclass(frozen=True)
class Observed:
    points: Points
    possible: NDArray[np.bool_]
    """False where the readings that would fit lie outside their ranges."""
    noise: Mapping[str, Floats]
    """For each column, its resolving scales. The columns of an array's field are shifted together."""


def alike(system: System) -> dict[str, tuple[str, ...]]:
    """For each column of an array, all those of its field. They have one range, and get one format."""
    fields = (field for a in system.arrays for field in (map(a.of_field, a.fields) if a.fields else [a.columns]))
    return {column: field for field in fields for column in field}


def observe(pilot: Pilot, points: Points, *, with_outliers: bool = False) -> Observed:
    variables, fields = {variable.name: variable for variable in pilot.system.observations}, alike(pilot.system)
    sources, possible, noise = dict(points.sources), np.ones(points.count, dtype=bool), dict[str, Floats]()
    far_off = 2.0 ** np.maximum(pilot.random.uniform(-12, 4, points.count), 0) if with_outliers else 1.0
    for sensor in pilot.system.sensors:
        by_field: dict[str, list[Variable]] = {}
        for name in filter(variables.__contains__, sensor.columns):
            by_field.setdefault(name if sensor.draws else fields.get(name, (name,))[0], []).append(variables[name])
        if not by_field:
            continue
        fitting = _fitting(pilot, sensor, list(by_field.values()), points)
        log_likelihood = linear([(1.0, split_constraint(sensor)[1]), (1.0, sensor.log_offset)])
        for group in by_field.values():
            shifted = [("reading", column.name) for column in group]
            scales = resolving_scales(log_likelihood, points.replace(fitting), shifted, group[0].high - group[0].low)
            noise |= {column.name: scales for column in group}
            if shifted[0] not in fitting:
                continue
            usual, in_range = usual_scale(scales), []
            is_drawn = sensor.draws or sensor.element_draw
            scatter = 0.0 if is_drawn or math.isinf(usual) else usual * np.sqrt(len(group))
            for column, source in zip(group, shifted, strict=True):
                reading = fitting[source] + scatter * far_off * pilot.random.standard_normal(points.count)
                sources[source] = into_range(column, reading)
                in_range.append(column.angle | (column.low <= fitting[source]) & (fitting[source] <= column.high))
            possible &= np.mean(in_range, axis=0) > _MOST_IN_RANGE
    return Observed(Points(sources, points.count), possible, noise)


def _fitting(pilot: Pilot, sensor: Sensor, groups: Sequence[Sequence[Variable]], points: Points) -> Sources:
    """It leaves out an array's readings that only choose an entry of a table, such as ids: any of those fits."""
    if sensor.draws:
        drawn = points.evaluate(list(sensor.draws.values()))
        return {("reading", name): row for name, row in zip(sensor.draws, drawn, strict=True)}
    if sensor.element_draw:
        shape = len(sensor.columns), points.count
        noise = {source: row.reshape(shape) for source, row in pilot.fresh_noise(math.prod(shape)).items()}
        (drawn,) = Evaluator([sensor.element_draw])(points.sources | noise)
        return {("reading", name): row for name, row in zip(sensor.columns, drawn + np.zeros(shape), strict=True)}
    _, log_likelihood = split_constraint(sensor)
    wanted = {("reading", column.name) for group in groups for column in group}
    fitting = _cancelling_residuals(log_likelihood, wanted, points)
    choosers = frozenset().union(*(node.uses for node in walk([log_likelihood]) if node.op in ("cell", "entry")))
    for group in groups:
        together = [source for column in group if (source := ("reading", column.name)) not in fitting]
        may_choose = len(group) > 1 and group[0].name not in _plain_detections(pilot.system)
        if together and not (may_choose and together[0] in choosers):
            peak = _peaking_here(pilot, log_likelihood, together, group[0], points.replace(fitting))
            fitting |= dict.fromkeys(together, peak)
        elif len(together) < len(group):
            fitting |= {source: points.sources[source] for source in together}
    return fitting


def _plain_detections(system: System) -> set[str]:
    return {column for array in system.arrays if array.is_plain_detections for column in array.columns}


def _cancelling_residuals(log_likelihood: Node, wanted: set[Source], points: Points) -> Sources:
    """Where a likelihood takes a reading less a function of the state, the readings that make that zero."""
    fitting: Sources = {}
    residuals = [arg for node in walk([log_likelihood]) if node.op in _OF_A_RESIDUAL for arg in node.args]
    for residual in (node for node in residuals if node.op == "linear" and node.depends_on("state")):
        for coefficient, term in terms_of(residual)[0]:
            leaves = term.args[1:] if term.op == "item" else (term,)
            readings = [leaf.source for leaf in leaves if leaf.op == "reading" and leaf.source in wanted]
            if readings and readings[0] not in fitting:
                value, reading = Evaluator([residual, term])(points.sources | fitting)
                rows = np.atleast_2d(reading - value / coefficient)
                fitting |= dict(zip(readings, rows, strict=False))
                break
    return fitting


def _peaking_here(
    pilot: Pilot, log_likelihood: Node, sources: Sequence[Source], column: Variable, points: Points
) -> Floats:
    """By bisection, the reading whose likelihood is level at each point's state, as a count's is at its rate."""
    evaluate = Evaluator([log_likelihood])
    nudges = {
        ("state", state.name): (pilot.spreads[state.name] or (state.high - state.low) / 1024) / 64
        for state in pilot.system.states
        if not state.discrete
    }
    sides = [{key: points.sources[key] + sign * nudge for key, nudge in nudges.items()} for sign in (1, -1)]

    def rises(reading: Floats) -> NDArray[np.bool_]:
        above, below = (evaluate(points.sources | side | dict.fromkeys(sources, reading))[0] for side in sides)
        return np.asarray(above > below)

    nearest_zero = min(max(0.0, column.low), column.high)
    low, high = np.full(points.count, nearest_zero), np.full(points.count, column.high)
    at_low = rises(low)
    has_peak = at_low != rises(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        before_peak = rises(middle) == at_low
        low, high = np.where(before_peak, middle, low), np.where(before_peak, high, middle)
    # With no peak in range, a few of the pilot's own values stand in. The rest would only be far-fetched.
    stand_in = points.sources[sources[0]] if has_peak.mean() < 0.5 else np.full(points.count, np.nan)
    return np.asarray(np.where(has_peak, low, stand_in))
