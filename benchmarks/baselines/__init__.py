"""Other filters for our models, to measure ours against."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Timed:
    estimates: np.ndarray
    """For each step: each state's mean and standard deviation, the effective sample size and the log-likelihood."""
    seconds_per_step: float
    """CPU time, in the best pass."""
