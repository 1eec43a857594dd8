"""How a table of cells is cut into banks, each of which fills its block RAMs.

With both ports in use, a block RAM of an ECP5 or an xc7 is 16,384 words of one bit, or shorter and wider. Left to
themselves, synthesis tools round a whole table up to one of those shapes.
"""

import math
from typing import NamedTuple

from pfgen.formats.hard_blocks import BLOCK_RAM_SHAPES, MEMORY_READ_CLOCKS

BANKS_A_CLOCK = 4
"""The multiplexer after the banks chooses among this many in each of its clocks."""
_WIDTHS = {depth: width for depth, width in BLOCK_RAM_SHAPES.items() if width <= 18}
"""By depth. A wider word takes the pins of both ports."""
DEEPEST_BANK = max(_WIDTHS)


class Bank(NamedTuple):
    first: int
    depth: int
    """A power of two, of which `first` is a multiple."""


def banks(cells: int, bits: int) -> list[Bank]:
    whole, rest = divmod(cells, DEEPEST_BANK)
    depths = [DEEPEST_BANK] * whole + _last_depths(rest, bits)
    return [Bank(sum(depths[:number]), depth) for number, depth in enumerate(depths)]


def block_shape(depth: int) -> tuple[int, int]:
    """The depth and the width of each block RAM in a bank."""
    depth = max(depth, min(_WIDTHS))
    return depth, _WIDTHS[depth]


def read_clocks(cells: int, bits: int) -> int:
    """A register for the address, the RAM's own clocks, and the multiplexer's."""
    clocks, choices = 1 + MEMORY_READ_CLOCKS, len(banks(cells, bits))
    while choices > 1:
        clocks, choices = clocks + 1, math.ceil(choices / BANKS_A_CLOCK)
    return clocks


def _last_depths(cells: int, bits: int) -> list[int]:
    """One bank, unless several take fewer RAMs."""
    if not cells:
        return []
    depth = max(1 << (cells - 1).bit_length(), 2)
    if depth <= min(_WIDTHS):
        return [depth]
    split = [depth // 2, *_last_depths(cells - depth // 2, bits)]
    return split if sum(_blocks(each, bits) for each in split) < _blocks(depth, bits) else [depth]


def _blocks(depth: int, bits: int) -> int:
    return math.ceil(bits / block_shape(depth)[1])
