"""One PE's share of IIMH resampling."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.golden.schemes.parts.discriminator import held_indexes


def held_slots(
    log_weights: NDArray[Any], essential: NDArray[np.bool_], exponentials: NDArray[Any]
) -> NDArray[np.int64]:
    """The slot whose particle the chain holds as each slot passes.

    The chain starts on the heaviest particle and warms up on the last slots. There is an exponential variate, −log u,
    for that start, one for each slot of the warm-up, and one for each slot of the pass.
    """
    slots = len(log_weights)
    visits = np.arange(slots - len(exponentials), slots) % slots
    visits[0] = log_weights.argmax()
    held: NDArray[np.int64] = visits[held_indexes(log_weights[visits], exponentials, essential[visits])[-slots:]]
    return held
