"""A scheme's selection, float or golden, on weights that a test chooses."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfgen.design import Design
from pfgen.golden.reference.filter import normalise
from pfgen.golden.schemes.exact_base import build_scheme
from pfgen.golden.schemes.float_base import build_float_scheme
from pfgen.schemes.parts.log_sums import OCTAVE

N = 32
NATS = math.log(2) / OCTAVE
"""The natural log of one code of a log-weight."""


class Bench:
    """A scheme whose model gives the step's proposal number k the state k and the log-likelihood `codes[k]`.

    The bench stands in for the scheme's kernel.
    """

    def __init__(self, engine: str, scheme: str) -> None:
        self.design = Design("linear", scheme=scheme, particles=N)
        self._exact = engine == "golden"
        kernel: Any = self
        rng = np.random.default_rng(0)
        self.scheme: Any = (
            build_scheme(self.design, kernel) if self._exact else build_float_scheme(self.design, kernel, rng)
        )

    def start(self) -> NDArray[np.int64]:
        return np.zeros((1, N), np.int64)

    def propose(self, parents: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        numbers = self._proposed + np.arange(parents.size).reshape(parents.shape)
        self._proposed += parents.size
        return numbers, self._codes[numbers[0]] * (1 if self._exact else NATS)

    def step(
        self, codes: ArrayLike, *, observed: bool = True, lost: bool = False, afresh: bool = False
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """The particles after the step, and their weights, which should average 1."""
        self._codes: NDArray[Any] = np.resize(codes, 8 * N)
        self._proposed: int = 0
        self.observed, self.lost, self.informative = observed, lost, observed and not lost
        if afresh:
            self.scheme.carried = 0 * self.scheme.carried
        states, log_weights = proposed = self.scheme.propose()
        unit = NATS if self._exact else 1
        weights, self.log_mean = normalise(log_weights * unit)
        if self._exact:
            self.scheme.select(proposed, SimpleNamespace(log_mean=round(self.log_mean / NATS)))
        elif self.informative:
            self.scheme.select(states, weights)
        else:
            self.scheme.hold(states)
        states, carried = self.scheme.particles()
        return states.ravel(), np.exp(carried.ravel() * unit)

    def neighbours(self) -> Any:
        return self.scheme.neighbours.reshape(-1, N)


def spread(count: int, octaves: int = 4, seed: int = 0) -> NDArray[np.int64]:
    """Distinct log-weights, within so many octaves."""
    return np.random.default_rng(seed).permutation(octaves * OCTAVE)[:count] - 300
