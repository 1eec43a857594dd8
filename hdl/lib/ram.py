"""Block RAM."""

from amaranth.hdl import Module, ShapeLike, Value, ValueLike
from amaranth.lib import memory

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.hdl.lib.pipeline import padded


def ram(shape: ShapeLike, depth: int, *, block: bool = False) -> memory.Memory:
    """A memory that is never read at an address in the clock that writes it, so Yosys adds no bypass logic.

    With `block` it goes to block RAM, even if synthesis would make it of LUTs.
    """
    style = {"ram_style": "block"} if block else {}
    return memory.Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1, **style})


def read(m: Module, words: memory.Memory, address: ValueLike, name: str, clocks: int = MEMORY_READ_CLOCKS) -> Value:
    """The word at `address`, `clocks` later, through a new read port.

    The port takes one clock. Registers follow it, as a block RAM's output comes too late in the clock for any logic.
    """
    port = words.read_port()
    m.d.comb += port.addr.eq(address)
    return padded(m, port.data, name, built=1, stated=clocks)


def write(m: Module, words: memory.Memory, address: ValueLike, word: ValueLike, enable: ValueLike) -> None:
    """Store `word` at `address` in each clock of `enable`, through a new write port."""
    port = words.write_port()
    m.d.comb += [port.en.eq(enable), port.addr.eq(address), port.data.eq(word)]
