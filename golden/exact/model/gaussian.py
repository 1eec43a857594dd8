"""The Gaussian source's arithmetic."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.random_streams import WORD_BITS


def gaussian_source(magnitudes: NDArray[np.int64]) -> Callable[[Any], Any]:
    """Words to draws, where a code k stands for k + 1/2. Each half of a word picks a magnitude and a sign."""
    first, second = np.concatenate([magnitudes, ~magnitudes]), np.concatenate([magnitudes, -magnitudes])
    mask, half = len(first) - 1, WORD_BITS // 2
    return lambda words: first.take(words & mask) + second.take((words >> half) & mask)
