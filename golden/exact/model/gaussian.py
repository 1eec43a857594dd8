"""The Gaussian source's arithmetic."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.random_streams import GAUSSIAN_INDEX_BITS, WORD_BITS


def gaussian_source(magnitudes: NDArray[np.int64]) -> Callable[[Any], Any]:
    """Words to draws. Each half of a word picks a magnitude and a sign, and an entry k stands for k + 1/2."""
    signed = np.concatenate([magnitudes, ~magnitudes])
    mask = (2 << GAUSSIAN_INDEX_BITS) - 1
    signed_plus_one = signed + 1
    return lambda words: signed.take(words & mask) + signed_plus_one.take(words >> WORD_BITS // 2 & mask)
