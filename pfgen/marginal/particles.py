"""Plain particles from marginalised ones, for whatever judges a whole distribution."""

import numpy as np

from pfgen.graph.traced_model import System
from pfgen.marginal.gains import Floats, condition


def drawn_out(system: System, states: Floats, step: int) -> Floats:
    """`states[K, N]` after `step`, with each mean of a marginalised state replaced by a draw about it."""
    if not system.common:
        return states
    covariance = system.common.rows[system.common.row(step)]
    root, _ = condition(covariance, len(covariance))
    draws = np.random.default_rng(step).standard_normal((len(covariance), states.shape[1]))
    plain = states.copy()
    plain[[state.name in system.marginalised for state in system.states]] += root @ draws
    return plain
