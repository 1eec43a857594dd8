"""What the float reference needs from a scheme."""

import importlib
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pfgen.design import Design
from pfgen.golden.reference.kernel import FloatKernel, Floats


class Cloud(NamedTuple):
    states: Floats
    """[state, particle]"""
    log_weights: Floats
    """[particle], natural logs"""


class FloatScheme(ABC):
    """A scheme in floating point. A subclass is called `Float`.

    For each step the filter calls `kernel.begin`, then `propose`, takes its statistics, and calls `select` if the
    step was informative or else `hold`.
    """

    def __init__(self, design: Design, kernel: FloatKernel, rng: np.random.Generator) -> None:
        self.design = design
        self.kernel = kernel
        self.rng = rng
        self.states = kernel.start()
        """The particles between steps, as [state, particle]."""
        self.carried: Floats = np.zeros(design.particles)
        """Their log-weights. The weights must average 1."""

    def propose(self) -> Cloud:
        """Move and weigh the step's parents. The mean of the weights is the step's likelihood."""
        states, log_likelihoods = self.kernel.propose(self.states)
        return Cloud(states, log_likelihoods + self.carried)

    @abstractmethod
    def select(self, states: Floats, weights: Floats) -> None:
        """Set `states` and `carried` from what `propose` gave. These weights are linear, and add up to 1."""

    def hold(self, states: Floats) -> None:
        """Keep the moved particles and their weights, after a step that was unobserved or lost."""
        self.states = states

    def particles(self) -> Cloud:
        """The particles after resampling. Calling this changes nothing."""
        return Cloud(self.states, self.carried)


def build_float_scheme(design: Design, kernel: FloatKernel, rng: np.random.Generator) -> FloatScheme:
    module = importlib.import_module(f"pfgen.golden.schemes.{design.scheme.module}")
    scheme: FloatScheme = module.Float(design, kernel, rng)
    return scheme
