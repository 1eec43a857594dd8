"""The model in floating point, for many particles at once."""

import math
import sys
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.golden.reference.filter_values import FloatValues
from pfgen.golden.reference.sources import (
    Feed,
    Sources,
    draw_noises,
    noises_of,
    start_sources,
    state_sources,
    step_sources,
    typical_noises,
)
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.lost import FAR_NATS, far
from pfgen.graph.node import Node
from pfgen.graph.traced_model import System
from pfgen.graph.values import wrap_angle

Floats = NDArray[np.float64]
LOG_FLOOR = -FAR_NATS
"""The log-likelihood that every particle is given when none is near the readings, so that the step only predicts."""
_NO_WEIGHT = -1e9
"""Stands for minus infinity, relative to the best particle. Its weight is exactly 0, and differences stay numbers."""


def into_range(system: System, values: Sequence[Any], count: int) -> tuple[Floats, bool]:
    """States as [state, particle], wrapped or saturated, and whether any saturated."""
    states, saturated = np.empty((len(system.states), count)), False
    for row, state, value in zip(states, system.states, values, strict=True):
        row[:] = wrap_angle(value) if state.angle else np.floor(value + 0.5) if state.discrete else value
        if not state.angle and not state.low <= row.min() <= row.max() <= state.high:
            np.clip(np.nan_to_num(row), state.low, state.high, out=row)
            saturated = True
    return states, saturated


def log_likelihood_parts(system: System) -> tuple[Node, Node]:
    """Over the sensors that are present: each particle's own part, and the part that all share."""
    zero = algebra.constant(0)
    own = algebra.linear((1, algebra.where(s.present, s.log_likelihood, zero)) for s in system.sensors)
    shared = algebra.linear((1, algebra.where(s.present, s.log_offset, zero)) for s in system.sensors)
    return own, shared


@lru_cache(maxsize=8)  # Each filter of a design, and each restart, has a kernel of its own.
def _evaluators(system: System) -> tuple[Evaluator, Evaluator, Evaluator]:
    own, shared = log_likelihood_parts(system)
    move = Evaluator([*system.proposal.values(), system.log_ratio])
    return move, Evaluator([own, far(system)]), Evaluator([shared])


class FloatKernel:
    """What a float scheme calls to move and weigh particles.

    Logs are natural, and leave out `log_offset`, which is settled by the first particles of a step to come near.
    `first` is the row of its first step, whose inputs `start` may read.
    """

    def __init__(self, design: Design, rng: np.random.Generator, first: Mapping[str, Any] | None = None) -> None:
        self._design = design
        self._system = system = design.system
        self._rng = rng
        self._noises = noises_of(system.proposal.values())
        self._move, self._weigh, self._offset = _evaluators(system)
        self._feed = Feed(design.readings, system)
        self._first = first or {}
        self.sources = step_sources(system, 0, {}, ())
        self.values = FloatValues(system)
        self.controls: dict[str, int] = {}
        self._shared = self._best = 0.0
        self.observed = self.informative = self.saturated = False

    @property
    def step(self) -> int:
        return self._feed.step

    @property
    def lost(self) -> bool:
        return self.observed and not self.informative

    @property
    def log_offset(self) -> float:
        return (self._shared if math.isfinite(self._shared) else 0.0) + self._best

    def start(self) -> Floats:
        """The N starting particles, as [state, particle]."""
        count, nodes = self._design.particles, self._system.start.values()
        sources = self.sources | start_sources(self._design.readings, self._system, self._first)
        values = Evaluator(nodes)(sources | draw_noises(noises_of(nodes), self._rng, count))
        return into_range(self._system, values, count)[0]

    def begin(self, values: Mapping[str, Any]) -> None:
        """Open a step."""
        self._feed.advance(values)
        self.sources, present = self._feed.sources()
        self.sources |= self.values.delayed
        controls = self._design.scheme.controls(self._design.sizes)
        self.controls = {control.name: int(self.sources["reading", control.name]) for control in controls}
        self.observed = bool(present)
        self._shared, self._best = float(self._offset(self.sources)[0]), 0.0
        self.informative = self.saturated = False

    def propose(self, parents: Floats) -> tuple[Floats, Floats]:
        """Move parents of shape [state, ...] with fresh noise; return the children and their log-likelihoods [...]."""
        states, log_ratios, saturated = self._moved(parents, draw_noises(self._noises, self._rng, parents[0].size))
        self.saturated |= saturated
        log_likelihoods = np.zeros(states.shape[1])
        if self.observed:
            log_likelihoods, near = self._weighed(states, log_ratios)
            if near and not self.informative:
                self.informative, self._best = True, float(log_likelihoods.max())
            log_likelihoods = _relative(log_likelihoods, self._best if self.informative else None)
        return states.reshape(parents.shape), log_likelihoods.reshape(parents.shape[1:])

    def look_ahead(self, parents: Floats) -> Floats:
        """The log-likelihood of each parent moved without noise, less the best of them."""
        states, log_ratios, _ = self._moved(parents, typical_noises(self._noises))
        log_likelihoods, near = self._weighed(states, log_ratios)
        return _relative(log_likelihoods, log_likelihoods.max() if near else None).reshape(parents.shape[1:])

    def _moved(self, parents: Floats, noises: Sources) -> tuple[Floats, Any, bool]:
        system, count = self._system, parents[0].size
        *moved, log_ratios = self._move(self.sources | noises | state_sources(system, parents.reshape(-1, count)))
        states, saturated = into_range(system, moved, count)
        return states, log_ratios, saturated

    def _weighed(self, states: Floats, log_ratios: Any) -> tuple[Floats, bool]:
        """Each particle's log-likelihood, and whether any is near the readings. What is not a number has no weight."""
        own, is_far = self._weigh(self.sources | state_sources(self._system, states))
        with np.errstate(invalid="ignore"):
            log_likelihoods = np.fmax(own + log_ratios, -np.inf, out=np.empty(states.shape[1]))
        np.minimum(log_likelihoods, sys.float_info.max / 2, out=log_likelihoods)
        near = math.isfinite(self._shared) and bool(np.any((is_far == 0) & (log_likelihoods > -np.inf)))
        return log_likelihoods, near


def _relative(log_likelihoods: Floats, best: float | None) -> Floats:
    """`best` is None if no particle is near the readings."""
    if best is None:
        return np.full_like(log_likelihoods, LOG_FLOOR)
    return np.maximum(log_likelihoods - best, _NO_WEIGHT)
