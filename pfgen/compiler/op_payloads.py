"""What an integer operation holds beside its arguments. Those of sums and frames are the graph's own payloads."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfgen.compiler.body import Run


class Input(NamedTuple):
    source: tuple[str, Any]


class Bits(NamedTuple):
    bits: int


class Limit(NamedTuple):
    value: int


class Contents(NamedTuple):
    """Of a read-only memory."""

    entries: NDArray[np.int64]


class Stored(NamedTuple):
    """The memory in which a slot of a sum keeps one of the values that are computed from a run's elements."""

    run: Run
    value: int
    slot: int
    terms: int
