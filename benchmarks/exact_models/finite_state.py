"""Families with a mode, whose answers come from the forward algorithm."""

import math

import numpy as np

from exact_models.answers import Array, forward, grid_transition, moments, normal_log_density
from exact_models.case import Draft, Units, span

_GRID = np.linspace(-9, 9, 241)


def hidden_markov(draft: Draft) -> None:
    """Modes with a level and a noise each; or a part that fails, rarely and for good, and is seldom looked at."""
    units, rare = draft.units(), draft.chance(0.25)
    if rare:
        rate = draft.between(1e-4, 1e-3)
        matrix, start, count = np.array([[1 - rate, rate], [0, 1]]), np.array([0.9, 0.1]), 1500
    else:
        matrix, count = _sticky(draft, int(draft.pick(2, 3, 4, 6))), int(draft.between(60, 300))
        start = np.full(len(matrix), 1 / len(matrix))
    modes = len(matrix)
    levels = np.arange(modes) * draft.between(0.7, 1.5)
    sds = np.round(draft.rng.uniform(0.8, 1.3, modes), 2) if draft.chance(0.5) else np.ones(modes)
    path = _mode(draft, matrix, start, count)
    drawn = draft.rng.normal(levels[path], sds[path])
    readings = np.where(np.arange(count) % 300 == 299, drawn, np.nan) if rare else draft.with_gaps(drawn)

    mean, sd = (f"pf.Table({table.tolist()})[self.m]" for table in (units(levels), units.scale * sds))
    draft.declare("y", "Observation(", units, span(drawn, 1))
    draft.methods["observe"]["y"] = f"pf.Normal({mean}, {sd})"
    draft.log["y"] = units(readings)
    posteriors, totals = forward(start, matrix, lambda y: normal_log_density(y, levels, sds), readings)
    draft.answer("m", Units(), *moments(posteriors, np.arange(float(modes))))
    draft.exact["log_likelihood"] = totals - ~np.isnan(readings) * math.log(units.scale)
    if draft.chance(0.5):
        draft.methods["derive"]["calm"] = "pf.where(self.m == 0, 1, 0)"
        draft.answer("calm", Units(), *moments(posteriors, np.eye(modes)[0]))
        draft.note("derived")


def switching(draft: Draft) -> None:
    """A state whose drift and noise depend on the mode before the step. The exact state is (mode, grid cell)."""
    units, modes, count, sd = draft.units(), draft.pick(2, 3), int(draft.between(40, 120)), draft.between(0.7, 1.5)
    matrix, start = _sticky(draft, modes), np.full(modes, 1 / modes)
    drifts, noises = np.linspace(-0.4, 0.4, modes), np.round(draft.rng.uniform(0.3, 0.7, modes), 2)
    state, drawn = draft.rng.normal(), np.empty(count)
    for step, mode in enumerate(_mode(draft, matrix, start, count)):
        state = draft.rng.normal(0.8 * state + drifts[mode], noises[mode])
        drawn[step] = draft.rng.normal(state, sd)
    readings = draft.with_gaps(drawn)

    drift, noise = (f"pf.Table({(units.scale * table).tolist()})[self.m]" for table in (drifts, noises))
    draft.declare("x", "State(", units, (_GRID[0], _GRID[-1]))
    draft.declare("y", "Observation(", units, span(drawn, 1))
    draft.methods["start"]["x"] = f"pf.Normal({units.offset!r}, {units.scale!r})"
    draft.methods["move"]["x"] = f"pf.Normal({units.about('0.8 * ' + units.centred('x'))} + {drift}, {noise})"
    draft.methods["observe"]["y"] = f"pf.Normal(self.x, {sd * units.scale!r})"
    draft.log["y"] = units(readings)

    moves = [grid_transition(_GRID, 0.8 * _GRID + drifts[mode], noises[mode]) for mode in range(modes)]
    transition = np.vstack([np.kron(matrix[mode], moves[mode]) for mode in range(modes)])
    cells, prior = np.tile(_GRID, modes), np.kron(start, np.exp(-0.5 * _GRID**2))
    posteriors, totals = forward(prior, transition, lambda y: normal_log_density(y, cells, sd), readings)
    draft.answer("x", units, *moments(posteriors, cells))
    draft.answer("m", Units(), *moments(posteriors, np.repeat(np.arange(float(modes)), len(_GRID))))
    draft.exact["log_likelihood"] = totals - ~np.isnan(readings) * math.log(units.scale)


def _sticky(draft: Draft, modes: int) -> Array:
    leaving = np.round(draft.rng.uniform(0.03, 0.3, (modes, modes)) / (modes - 1), 3) * (1 - np.eye(modes))
    return np.asarray(leaving + np.diag(1 - leaving.sum(axis=1)))


def _mode(draft: Draft, matrix: Array, start: Array, count: int) -> list[int]:
    """Declare the mode `m`, and draw its path."""
    draft.declarations.append(f"m = pf.Mode({len(matrix)})")
    draft.methods["start"]["m"] = f"pf.Categorical({start.tolist()})"
    draft.methods["move"]["m"] = f"pf.Transition({matrix.tolist()}, self.m)"
    draft.note("modes", len(matrix))
    path = [int(draft.rng.choice(len(matrix), p=start))]
    for _ in range(count - 1):
        path.append(int(draft.rng.choice(len(matrix), p=matrix[path[-1]])))
    return path
