"""Watches a scheme's selection alone: which parent each slot takes, and with what weight."""

import contextlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.golden.reference.filter import normalise
from pfgen.golden.reference.kernel import FloatKernel, Floats
from pfgen.golden.schemes.float_base import build_float_scheme

SHOWN_PARTICLES = (128, 256, 512, 1024)
STEPS = 400

Slots = NDArray[np.int64]


class _Labels(FloatKernel):
    """In place of the model: each particle's state is the slot that it started in, and never moves."""

    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        super().__init__(design, rng)
        self.observed = self.informative = True
        self.controls = {column.name: int(column.low) for column in design.scheme.controls(design.sizes)}
        self.log_weights: Floats = np.zeros(design.particles)

    def start(self) -> Floats:
        return np.arange(self.log_weights.size, dtype=np.float64)[None]

    def propose(self, parents: Floats) -> tuple[Floats, Floats]:
        return parents.copy(), self.look_ahead(parents)

    def look_ahead(self, parents: Floats) -> Floats:
        return np.take(self.log_weights, np.asarray(parents[0], dtype=np.int64))


def selector(design: Design) -> Callable[[Floats], tuple[Slots, Floats]]:
    """A function from N log-weights to each slot's parent and weight after one step of the float scheme."""
    rng = np.random.default_rng(design.seed)
    kernel = _Labels(design, rng)

    def select(log_weights: Floats) -> tuple[Slots, Floats]:
        kernel.log_weights = log_weights
        scheme = build_float_scheme(design, kernel, rng)
        states, proposed = scheme.propose()
        scheme.select(states, normalise(proposed)[0])
        labels, carried = scheme.particles()
        return labels[0].astype(np.int64), normalise(carried)[0]

    return select


def miniature(design: Design) -> Design:
    """The design with few enough particles to see each one, if its lanes and its scheme's options allow."""
    for count in SHOWN_PARTICLES:
        with contextlib.suppress(PfgenError):
            return design.replace(particles=min(count, design.particles))
    raise PfgenError(
        f"An interaction matrix shows at most {SHOWN_PARTICLES[-1]:,} particles, and {design.scheme} needs more. "
        "Use smaller options, or leave out --interactions."
    )


def interaction_matrix(design: Design, steps: int = STEPS) -> Floats:
    """The share of steps, each with new log-normal weights, in which slot i took particle j, as [i, j]."""
    select = selector(design)
    slots = np.arange(design.particles)
    counts = np.zeros((design.particles, design.particles))
    for log_weights in np.random.default_rng([design.seed, 1]).normal(size=(steps, design.particles)):
        counts[slots, select(log_weights)[0]] += 1
    return counts / steps
