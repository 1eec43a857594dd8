"""What the bit-exact filter needs from a scheme."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design

if TYPE_CHECKING:
    from pfgen.golden.exact.estimator.estimator import Totals
    from pfgen.golden.exact.model.kernel import GoldenKernel

Codes = NDArray[np.int64]


class Weighted(NamedTuple):
    """Particles in the order of the hardware's clocks."""

    states: Codes
    """[state, lane, particle]"""
    log_weights: Codes
    """[lane, particle], in the format CARRIED_LOG_WEIGHT"""


class ExactScheme(ABC):
    """A scheme in the hardware's integers. A subclass is called `Golden` and takes `(design, kernel)`.

    For each step the filter calls `kernel.begin`, then `propose`, then the estimator, then `select`.
    """

    def __init__(self, design: Design, kernel: GoldenKernel) -> None:
        self.design = design
        self.kernel = kernel
        self.states = deal(kernel.start(), design.lanes)
        """The particles between steps, as [state, lane, slot]."""
        self.carried: Codes = np.zeros((design.lanes, design.per_lane), dtype=np.int64)
        """Their log-weights, as [lane, slot]."""
        self.settings = [setting.code for setting in design.scheme.settings()]
        """The codes of the scheme's settings, which the register port may change between steps."""

    def keep_wiring(self, built: Design) -> None:  # noqa: B027
        """After a restart with a new seed, take back whatever the seed of the design `built` fixed in the wiring."""

    def propose(self) -> Weighted:
        """Move and weigh the step's parents, and return what goes to the estimator."""
        states, log_likelihoods = self.kernel.propose(self.states)
        return Weighted(states, log_likelihoods + self.carried)

    @abstractmethod
    def select(self, weighted: Weighted, totals: Totals) -> None:
        """Set `states` and `carried` for the next step. Unless `kernel.informative`, add no resampling noise."""

    def particles(self) -> Weighted:
        """The particles after resampling. Calling this changes nothing."""
        return Weighted(self.states, self.carried)


def deal(states: Codes, lanes: int) -> Codes:
    """[state, N] as [state, lane, slot]: particle k goes to slot k // P of lane k % P."""
    return np.ascontiguousarray(states.reshape(len(states), -1, lanes).transpose(0, 2, 1))


def build_scheme(design: Design, kernel: GoldenKernel) -> ExactScheme:
    scheme: ExactScheme = importlib.import_module(f"pfgen.golden.schemes.{design.scheme.module}").Golden(design, kernel)
    return scheme
