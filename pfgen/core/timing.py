"""Clock counts of the blocks that belong to no one scheme. Elaboration holds the hardware to them."""

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS

OUTPUT_DEPTH = 2
"""Estimates that the core can hold; also the clocks that one takes through those registers."""

LEAST_REST = 3
"""Clocks from a step's last weighted particle to the next `start`: to note it, to accept an input, and to start."""

_DEEPEST_FAST_MEMORY = 32
"""Words of the largest memory that is read in one clock, from LUT-RAM."""

LONG_SEARCH = 128
"""From so many keys, a search saves LUTs at the price of clocks and flip-flops."""


def tree_depth(leaves: int) -> int:
    """The levels of a binary tree, each of which takes a clock."""
    return (leaves - 1).bit_length()


def scaler_clocks(lanes: int = 1) -> int:
    """From a log-weight to its linear weight on its lane's own exponent. A lone lane's table is in LUTs."""
    return MEMORY_READ_CLOCKS + (lanes == 1)


def read_clocks(words: int, most_fast: int = _DEEPEST_FAST_MEMORY) -> int:
    """From an address to its word, in a memory of so many."""
    return 1 if words <= most_fast else MEMORY_READ_CLOCKS


def search_level_clocks(slots: int, filters: int = 1) -> tuple[int, ...]:
    """The clocks that it takes to read each level of a search among `slots` keys, from the root."""
    most_fast = _DEEPEST_FAST_MEMORY // 4 if slots >= LONG_SEARCH else _DEEPEST_FAST_MEMORY
    return tuple(read_clocks(filters * (2 << level), most_fast) for level in range(tree_depth(slots)))


def search_latency(slots: int, filters: int = 1) -> int:
    """From a target to its parent's slot. The root is read ahead, and the leaf has a register."""
    return sum(search_level_clocks(slots, filters)[1:]) + 1


def exchange_clocks(lanes: int) -> int:
    """A rotation of the lanes takes a clock for each two bits of its distance."""
    return lanes.bit_length() // 2


def sorter_latency(count: int, *, varying: bool = False) -> int:
    """From the last of `count` keys in to the first one out. A sorter built for `varying` counts rounds them up."""
    levels = tree_depth(count)
    padding = (1 << levels) - count if varying else 0
    return 4 * levels + 3 + padding
