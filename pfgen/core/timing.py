"""Clock counts of the blocks that belong to no one scheme. Elaboration holds the hardware to them."""

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS

OUTPUT_DEPTH = 2
"""Estimates that the core can hold; also the clocks that one takes through those registers."""

LEAST_REST = 3
"""Clocks from a step's last weighted particle to the next `start`: to note it, to accept an input, and to start."""

_DEEPEST_FAST_LEVEL = 32
"""Words of the largest search level that LUT-RAM holds. Larger ones go to block RAM."""


def tree_depth(leaves: int) -> int:
    """The levels of a binary tree, each of which takes a clock."""
    return (leaves - 1).bit_length()


def search_level_clocks(slots: int) -> tuple[int, ...]:
    """The clocks of each level of a search among `slots` keys, from the root."""
    words = (2 << level for level in range(tree_depth(slots)))
    return tuple(1 if count <= _DEEPEST_FAST_LEVEL else MEMORY_READ_CLOCKS for count in words)


def exchange_clocks(lanes: int) -> int:
    """A rotation of the lanes takes a clock for each two bits of its distance."""
    return lanes.bit_length() // 2


def sorter_latency(count: int, *, varying: bool = False) -> int:
    """From the last of `count` keys in to the first one out. A sorter built for `varying` counts rounds them up."""
    levels = tree_depth(count)
    padding = (1 << levels) - count if varying else 0
    return 4 * levels + 3 + padding
