"""Control signals for many lanes, which lie too far apart for one register to reach them all in a clock."""

from amaranth.hdl import Module, Value, ValueLike

from pfgen.hdl.lib.pipeline import copies

LANES_A_GROUP = 4


def lane_groups(lanes: int) -> list[range]:
    """The lanes that share a copy of each control signal."""
    return [range(first, min(first + LANES_A_GROUP, lanes)) for first in range(0, lanes, LANES_A_GROUP)]


def to_lanes(m: Module, flags: ValueLike, lanes: int, name: str) -> list[Value]:
    """For each lane, `flags` a clock later, from its group's own register. They must never be undefined."""
    registers = copies(m, flags, len(lane_groups(lanes)), name)
    return [registers[lane // LANES_A_GROUP] for lane in range(lanes)]
