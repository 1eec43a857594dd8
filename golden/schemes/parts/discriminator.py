"""The discriminator: one Metropolis-Hastings chain over a row of log-weights."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.log_weights import LOG_FRACTION_BITS
from pfgen.schemes.parts.metropolis import EXPONENTIAL_FRACTION_BITS, EXPONENTIAL_FRACTIONS, EXPONENTIAL_OCTAVE_BITS

_FRACTIONS = np.array(EXPONENTIAL_FRACTIONS)


def exponential(words: NDArray[np.int64]) -> NDArray[np.int64]:
    """−log2 u for each random word, rounded down to a log-weight's resolution."""
    coins = (words >> EXPONENTIAL_FRACTION_BITS) & ((1 << EXPONENTIAL_OCTAVE_BITS) - 1)
    leading_zeros = EXPONENTIAL_OCTAVE_BITS - np.frexp(coins)[1].astype(np.int64)
    codes: NDArray[np.int64] = (leading_zeros << LOG_FRACTION_BITS) + _FRACTIONS[words % len(_FRACTIONS)]
    return codes


def held_indexes(
    log_weights: NDArray[Any], exponentials: NDArray[Any], offered: NDArray[np.bool_] | None = None
) -> NDArray[np.int64]:
    """Which particle the chain holds after each one has passed. It starts on the first, offered or not.

    A particle is taken when its log-weight plus its exponential variate, −log u, reaches the held one's. Codes and
    floats both work.
    """
    candidates = np.arange(1, len(log_weights)) if offered is None else np.flatnonzero(offered[1:]) + 1
    weights = log_weights[candidates]
    bids = weights + exponentials[candidates]

    # Each decision needs the last, and plain lists make that loop several times faster than arrays do.
    taken = []
    held = log_weights[0].item()
    for index, bid, weight in zip(candidates.tolist(), bids.tolist(), weights.tolist(), strict=True):
        if bid >= held:
            held = weight
            taken.append(index)

    indexes = np.zeros(len(log_weights), np.int64)
    indexes[taken] = taken
    return np.maximum.accumulate(indexes)
