"""Other filters for the `growth` model, to measure ours against."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Timed:
    estimates: np.ndarray
    """For each step: the mean, the standard deviation, the effective sample size and the log-likelihood."""
    seconds_per_step: float
    """CPU time, in the best pass."""
