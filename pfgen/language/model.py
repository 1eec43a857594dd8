"""The base class of every model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.language.value import Value

Equations = Mapping[Any, Any]
"""By name, or by a tuple of names for a MultivariateNormal: a distribution or an expression."""
Numbers = dict[str, Any]

_LOG_LIKELIHOOD_REACH = 2.0**15


class Model:
    """A state-space model: declare its variables in the class body, and write `start`, `move` and `observe`.

    Those methods run once, when the model is traced. The `sample_` methods run on plain numbers, each step of a drawn
    log, and never reach the hardware.
    """

    def __init__(self, scope: Mapping[str, Any]) -> None:
        self._scope = scope

    def _look_up(self, name: str) -> Any:
        if name not in self._scope:
            raise PfgenError(f"self.{name} has no value here. In the sample_ methods, use the `state` argument.")
        return self._scope[name]

    @property
    def step(self) -> Value:
        """The number of the log's row, from 1."""
        return Value(algebra.step_number())

    @cached_property
    def log_likelihood(self) -> Value:
        """In `update`, that of the step's observations, in nats."""
        return Value(algebra.leaf("log_likelihood", "", -_LOG_LIKELIHOOD_REACH, _LOG_LIKELIHOOD_REACH))

    def start(self) -> Equations:
        """Each state at step 0, as in `{"x": pf.Normal(0, 1)}`."""
        raise PfgenError(f"{type(self).__name__} has no start method. Add one that returns each state at step 0.")

    def move(self) -> Equations:
        """Each state after a step, from the states before it. A state that is left out keeps its value."""
        raise PfgenError(f"{type(self).__name__} has no move method. Add one that returns each state after a step.")

    def observe(self) -> Equations:
        """Each observation's distribution, given the states after the step."""
        raise PfgenError(f"{type(self).__name__} has no observe method. Add one that returns each observation.")

    def propose(self) -> Equations:
        """Distributions to draw some states from in place of `move`'s. They may look at the step's observations.

        `move` serves instead in a step that lacks an observation that they read, or that has none at all.
        """
        return {}

    def derive(self) -> Equations:
        """Functions of the state, by name, whose weighted means join the estimate."""
        return {}

    def update(self) -> Equations:
        """Each `FilterValue` after a step, by name. Here a state is its weighted mean in that step.

        A value that is left out stays at its start, and costs nothing.
        """
        return {}

    def sample_inputs(self, rng: np.random.Generator, step: int, state: Numbers) -> Numbers:
        """A step's inputs, given the true state before it. Those left out are drawn uniformly from their ranges."""
        return {}

    def sample_state(self, rng: np.random.Generator, step: int, state: Numbers) -> Numbers:
        """Changes to the true state that `start` (at step 0) or `move` has drawn."""
        return {}

    def sample_observations(self, rng: np.random.Generator, step: int, state: Numbers) -> Numbers:
        """Observations to use in place of those that `observe` draws. None is absent."""
        return {}
