"""The Kalman filter that all particles share. With constant matrices it reads no data, so it runs before they do."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pfgen.graph.traced_model import SINGLE_ROWS, STEPS_A_ROW

Floats = NDArray[np.float64]

MOST_ROWS = 1024
"""Of a table by step, so that it is one block RAM deep."""
TABLED_STEPS = SINGLE_ROWS + (MOST_ROWS - SINGLE_ROWS) * STEPS_A_ROW

SETTLED = 0.002
"""A table ends where it stays within this share of its final size."""

_NEGLIGIBLE = 1e-6
"""An sd or a gain this much below its largest counts as zero."""


@dataclass(frozen=True)
class Gains:
    """Both by row of a table by step."""

    factors: Floats
    """As [row, equation, draw]: what each standard normal draw adds to each state, one draw for each sampled state."""
    covariances: Floats
    """As [row, state, state]: of the marginalised states, given the sampled ones."""


def condition(joint: Floats, sampled_count: int) -> tuple[Floats, Floats]:
    """The first columns of a covariance's Cholesky factor, and the covariance that remains (the Schur complement).

    A state that those before it explain has a column of zeros, so the covariance may be singular.
    """
    negligible = _NEGLIGIBLE**2 * joint.diagonal()
    factors = np.zeros((len(joint), sampled_count))
    for state in range(sampled_count):
        if joint[state, state] > negligible[state]:
            column = factors[:, state]
            column[state:] = joint[state:, state] / np.sqrt(joint[state, state])
            joint = joint - np.outer(column, column)
    uncertain = (joint.diagonal() > negligible)[sampled_count:]
    return factors, joint[sampled_count:, sampled_count:] * np.outer(uncertain, uncertain)


def tabled_gains(transition: Floats, noise: Floats, start: Floats) -> Gains:
    """The Riccati recursion from the covariance `start`, until it settles or the table is full."""
    return _tabled_gains(*(tuple(map(tuple, matrix)) for matrix in (transition, noise, start)))


@lru_cache(maxsize=16)
@np.errstate(over="ignore", invalid="ignore")
def _tabled_gains(*matrices: tuple[tuple[float, ...], ...]) -> Gains:
    transition, noise, covariance = map(np.array, matrices)
    sampled_count = len(noise) - len(covariance)
    largest = covariance.diagonal()
    rows = []
    for steps_before in range(TABLED_STEPS):
        before = covariance
        factors, covariance = condition(transition @ covariance @ transition.T + noise, sampled_count)
        mid_row = (steps_before - SINGLE_ROWS) % STEPS_A_ROW == STEPS_A_ROW // 2
        if steps_before >= SINGLE_ROWS and not mid_row:
            continue
        rows.append((factors, covariance))
        largest = np.maximum(largest, covariance.diagonal())
        sds = np.sqrt(np.maximum(covariance.diagonal(), _NEGLIGIBLE**2 * largest))
        drift_to_come = abs(covariance - before) * TABLED_STEPS
        if not (drift_to_come > SETTLED * np.outer(sds, sds)).any():
            break
    return Gains(*(np.array(table) for table in zip(*rows, strict=True)))


def until_settled(table: Floats, sizes: Floats) -> Floats:
    """The rows up to where the table has settled, and then its last. `sizes` are what each entry is measured by."""
    tolerance = SETTLED * np.maximum(sizes[-1], _NEGLIGIBLE * sizes.max(axis=0))
    unsettled = (abs(table - table[-1]) > tolerance).reshape(len(table), -1).any(axis=1)
    kept = np.flatnonzero(unsettled).max(initial=-1) + 1
    return np.concatenate([table[:kept], table[-1:]])
