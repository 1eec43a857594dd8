"""Which steps of a core with several filters must take the stated clocks."""

import math
from collections import deque

from pfgen.core.input_packet import FILTER, RESTART
from pfgen.design import Design
from pfgen.interface.clocks import longest_period
from pfgen.sim.core.drivers import MAX_IN_FLIGHT


class Traffic:
    """Follows the packets that a core is sent. It holds fewer than `ahead` of them."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.ahead = design.timing.in_flight + MAX_IN_FLIGHT
        self._started: set[int] = set()
        self._busy: deque[int] = deque(maxlen=math.ceil(longest_period(design) / design.cycles_per_step) - 1)

    def is_prompt(self, word: int) -> bool:
        """Note the next packet, by its last word. Say whether it is no restart, and its filter is sure to be free."""
        fields = self._design.input_packet.unpack(word)
        number = fields[FILTER]
        if number >= self._design.filters:
            return False
        prompt = number in self._started and number not in self._busy and not fields[RESTART]
        self._started.add(number)
        self._busy.append(number)
        return prompt

    def rest(self) -> int:
        """Returns the clocks for which the core must now be left idle, after which every filter is free."""
        self._busy.clear()
        return longest_period(self._design)

    def reset(self) -> None:
        self._started.clear()
        self._busy.clear()
