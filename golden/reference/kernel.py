"""The model in floating point, for many particles at once."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.reference.sources import Sources, draw_noises, noises_of, state_sources, step_sources, typical_noises
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator, wrap_angle
from pfgen.graph.traced_model import System

Floats = NDArray[np.float64]
LOG_FLOOR = LOG_WEIGHT.decode(LOG_WEIGHT.lowest) * math.log(2)
"""Log-likelihoods stop here, as the hardware's do, so that both call the same steps lost."""


def into_range(system: System, values: Sequence[Any], count: int) -> tuple[Floats, bool]:
    """States as [state, particle], wrapped or saturated, and whether any saturated."""
    states, saturated = np.empty((len(system.states), count)), False
    for row, state, value in zip(states, system.states, values, strict=True):
        row[:] = wrap_angle(value) if state.angle else np.floor(value + 0.5) if state.discrete else value
        if not state.angle and not state.low <= row.min() <= row.max() <= state.high:
            np.clip(np.nan_to_num(row), state.low, state.high, out=row)
            saturated = True
    return states, saturated


class FloatKernel:
    """What a float scheme calls to move and weigh particles. Logs are natural, and leave out `log_offset`."""

    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        self._design = design
        self._system = system = design.system
        self._rng = rng
        self._noises = noises_of(system.proposal.values())
        self._move = Evaluator([*system.proposal.values(), system.log_ratio])
        zero = algebra.constant(0)
        own = algebra.linear((1, algebra.where(s.present, s.log_likelihood, zero)) for s in system.sensors)
        shared = algebra.linear((1, algebra.where(s.present, s.log_offset, zero)) for s in system.sensors)
        self._weigh, self._offset = Evaluator([own]), Evaluator([shared])
        self._frames: Sources = {}
        self._step = 0
        self.sources = step_sources(system, 0, {}, ())
        self.controls: dict[str, int] = {}
        self.log_offset = 0.0
        self.observed = self.informative = self.saturated = False

    @property
    def lost(self) -> bool:
        return self.observed and not self.informative

    def start(self) -> Floats:
        """The N starting particles, as [state, particle]."""
        count, nodes = self._design.particles, self._system.start.values()
        values = Evaluator(nodes)(self.sources | draw_noises(noises_of(nodes), self._rng, count))
        return into_range(self._system, values, count)[0]

    def begin(self, values: Mapping[str, Any]) -> None:
        """Open a step."""
        cleaned, present = self._design.readings.clean(values)
        frame = self._system.frame
        if frame and frame.name in present:
            self._frames["frame", frame.name] = cleaned[frame.name]
            self._frames.setdefault(("first_frame", frame.name), cleaned[frame.name])
        self._step += 1
        self.sources = step_sources(self._system, self._step, cleaned, present)
        if frame:
            blank = np.full((frame.rows, frame.columns, frame.channels), frame.low)
            self.sources |= {(op, frame.name): blank for op in ("frame", "first_frame")} | self._frames
        self.controls = {c.name: int(cleaned[c.name]) for c in self._design.scheme.controls(self._design.sizes)}
        self.observed = bool(present)
        self.log_offset = float(self._offset(self.sources)[0])
        self.informative = self.saturated = False

    def propose(self, parents: Floats) -> tuple[Floats, Floats]:
        """Move parents of shape [state, ...] with fresh noise; return the children and their log-likelihoods [...]."""
        states, log_likelihoods, saturated = self._children(
            parents, draw_noises(self._noises, self._rng, parents[0].size)
        )
        self.saturated |= saturated
        self.informative |= self.observed and bool(log_likelihoods.max() > LOG_FLOOR)
        return states, log_likelihoods

    def look_ahead(self, parents: Floats) -> Floats:
        """The log-likelihood of each parent moved without noise."""
        return self._children(parents, typical_noises(self._noises))[1]

    def _children(self, parents: Floats, noises: Sources) -> tuple[Floats, Floats, bool]:
        system, count = self._system, parents[0].size
        *moved, log_ratio = self._move(self.sources | noises | state_sources(system, parents.reshape(-1, count)))
        states, saturated = into_range(system, moved, count)
        log_likelihoods = np.zeros(count)
        if self.observed:
            total = self._weigh(self.sources | state_sources(system, states))[0] + log_ratio
            np.fmin(np.fmax(total, LOG_FLOOR), -LOG_FLOOR, out=log_likelihoods)
        return states.reshape(parents.shape), log_likelihoods.reshape(parents.shape[1:]), saturated
