"""The classifier: sorts particles into essential, median and discarded."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Classes(NamedTuple):
    """Masks of the essential and the median particles. The rest are discarded."""

    essential: NDArray[np.bool_]
    median: NDArray[np.bool_]


def classify(log_weights: NDArray[Any], upper: float | NDArray[Any], lower: float | NDArray[Any]) -> Classes:
    """A weight exactly on a threshold belongs to the class above it. Codes and floats both work."""
    essential = log_weights >= upper
    return Classes(essential, (log_weights >= lower) & ~essential)
