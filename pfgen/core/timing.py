"""Clock counts of the blocks that every core has."""

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS

OUTPUT_DEPTH = 2
"""Estimates that the core can hold; also the clocks that one takes through those registers."""

LEAST_REST = 3
"""Clocks from a step's last weighted particle to the next `start`: to note it, to accept an input, and to start."""

_DEEPEST_FAST_LEVEL = 32
"""Words of the largest search level that LUT-RAM holds. Larger ones go to block RAM."""


def search_level_clocks(slots: int) -> tuple[int, ...]:
    """The clocks of each level of a search among `slots` keys, from the root."""
    levels = (slots - 1).bit_length()
    return tuple(1 if 2 << level <= _DEEPEST_FAST_LEVEL else MEMORY_READ_CLOCKS for level in range(levels))


def exchange_clocks(lanes: int) -> int:
    return lanes.bit_length() // 2
