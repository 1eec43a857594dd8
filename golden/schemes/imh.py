"""The independent Metropolis-Hastings filter, in floating point and in the hardware's integers.

Sankaranarayanan, Chellappa and Srivastava, "Algorithmic and Architectural Design Methodology for Particle Filters in
Hardware".
"""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.golden.exact.estimator.estimator import Totals
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.golden.reference.kernel import FloatKernel, Floats
from pfgen.golden.schemes.exact_base import ExactScheme, Weighted
from pfgen.golden.schemes.float_base import Cloud, FloatScheme
from pfgen.golden.schemes.parts.discriminator import exponential, held_indexes
from pfgen.golden.schemes.parts.parent_draw import parent_indexes
from pfgen.schemes.imh import PROPOSALS, Imh
from pfgen.schemes.parts.metropolis import lane_streams


def last_held(log_weights: NDArray[Any], exponentials: NDArray[Any], slots: int) -> NDArray[np.int64]:
    """The last `slots` particles that each chain holds, as chain × length + position. Arrays have a row a chain."""
    held = np.stack([held_indexes(*chain)[-slots:] for chain in zip(log_weights, exponentials, strict=True)])
    return held + np.arange(0, log_weights.size, log_weights.shape[1])[:, None]


def _chain_length(design: Design, kernel: FloatKernel | GoldenKernel) -> int:
    return cast(Imh, design.scheme).chain_length(design.sizes, kernel.controls.get(PROPOSALS))


class Float(FloatScheme):
    def propose(self) -> Cloud:
        if not self.kernel.observed:
            return super().propose()
        count = self.design.lanes * _chain_length(self.design, self.kernel)
        return Cloud(*self.kernel.propose(self.states[:, self.rng.integers(self.design.particles, size=count)]))

    def select(self, states: Floats, weights: Floats) -> None:
        with np.errstate(divide="ignore"):
            log_weights = np.log(weights).reshape(self.design.lanes, -1)
        exponentials = self.rng.standard_exponential(log_weights.shape)
        self.states = states[:, last_held(log_weights, exponentials, self.design.per_lane).ravel()]

    def hold(self, states: Floats) -> None:
        """With equal weights a chain takes every proposal, and so ends with its last ones."""
        chains = states.reshape(len(states), self.design.lanes, -1)
        self.states = chains[:, :, -self.design.per_lane :].reshape(len(states), -1)


class Golden(ExactScheme):
    def __init__(self, design: Design, kernel: GoldenKernel) -> None:
        super().__init__(design, kernel)
        self._draws = Lfsr(design.seed, lane_streams("parent", design.lanes))
        self._chains = Lfsr(design.seed, lane_streams("discriminator", design.lanes))

    def propose(self) -> Weighted:
        if not self.kernel.observed:
            return super().propose()
        parents = parent_indexes(self._draws.words(_chain_length(self.design, self.kernel)), self.design.per_lane)
        return Weighted(*self.kernel.propose(self.states.reshape(len(self.states), -1).take(parents, axis=1)))

    def select(self, weighted: Weighted, totals: Totals) -> None:
        states, log_weights = weighted
        if self.kernel.observed:
            held = last_held(log_weights, exponential(self._chains.words(log_weights.shape[1])), self.design.per_lane)
            states = states.reshape(len(states), -1).take(held, axis=1)
        self.states = states
