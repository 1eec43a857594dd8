"""Block RAM."""

from amaranth.hdl import ShapeLike
from amaranth.lib import memory


def ram(shape: ShapeLike, depth: int) -> memory.Memory:
    """A memory that is never read at an address in the clock that writes it, so Yosys adds no bypass logic."""
    return memory.Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})
