"""Where a filter's random streams come from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pfgen.core.filters import stream_state
from pfgen.design import Design
from pfgen.formats.random_streams import noise_label
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.schemes.parts.search_keys import UNIFORM_STREAM


class RandomStreams:
    """Those of a core with one filter. Each is seeded from its label."""

    def __init__(self, design: Design) -> None:
        self._seed = design.seed

    def lfsr(self, labels: Sequence[str]) -> Lfsr:
        return Lfsr(self._seed, labels)


class FilterStreams(RandomStreams):
    """Those of one filter among several, just after a restart. `Interleaving` says how they are seeded."""

    def __init__(self, design: Design, filter_number: int) -> None:
        super().__init__(design)
        datapath, self._filter = design.datapath, filter_number
        lone = [UNIFORM_STREAM, *(noise_label(op.source[1]) for op in datapath.start.noises)]
        self._ring = [
            noise_label(op.source[1], lane) for op in datapath.proposal.noises for lane in range(design.lanes)
        ]
        self._numbers = {label: number for number, label in enumerate([*lone, *reversed(self._ring)])}

    def lfsr(self, labels: Sequence[str]) -> Lfsr:
        """The lanes' streams must be asked for together."""
        states = [stream_state(self._seed, self._filter, self._numbers[label]) for label in labels]
        return (_Ring if list(labels) == self._ring else Lfsr).from_states(states)


class _Ring(Lfsr):
    """The lanes' streams, which move on by one lane after each step."""

    _steps = 0

    def words(self, count: int) -> NDArray[np.int64]:
        self._steps += 1
        return np.roll(super().words(count), self._steps - 1, axis=0)
