"""A delay line in distributed RAM."""

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import memory

from pfgen.hdl.lib.pipeline import delayed

_SHORTEST = 4


def ring_delayed(m: Module, value: Value, name: str, clocks: int) -> Value:
    """As `delayed`, but all its registers except the last are the words of a ring, each read as it is overwritten.

    On an ECP5, up to 16 words take 1.5 LUTs for each bit of a word. An iCE40 has no such RAM.
    """
    if clocks < _SHORTEST:
        return delayed(m, value, name, clocks)
    m.submodules[f"{name}_ring"] = ring = memory.Memory(shape=value.shape(), depth=clocks - 1, init=[])
    place = Signal(range(ring.depth), reset_less=True, name=f"{name}_place")
    m.d.sync += place.eq(Mux(place == ring.depth - 1, 0, place + 1))
    write, read = ring.write_port(), ring.read_port(domain="comb")
    m.d.comb += [write.en.eq(1), write.addr.eq(place), write.data.eq(value), read.addr.eq(place)]
    return delayed(m, read.data, name)
