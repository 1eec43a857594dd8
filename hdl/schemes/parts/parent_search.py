"""Finds one parent a clock among cumulative weights, whatever the weights."""

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.timing import search_level_clocks
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write


class ParentSearch(wiring.Component):
    """A pipelined binary search tree over `slots` unsigned keys, with one double-buffered memory a level.

    Keys come in rising order, one for each `key_valid`. Two clocks after `key_last` they replace the ones being
    searched. `parent` is the first slot whose key is at least `target` (the last slot if there is none), `latency`
    clocks later. So a particle without weight, whose key equals the one before, is never a parent.

    If `varying`, `key_last` may come early, and only the slots up to it are searched.
    """

    def __init__(self, slots: int, key_width: int, varying: bool = False) -> None:
        self._varying = varying
        self._slots = slots
        self._level_clocks = search_level_clocks(slots)
        self.latency = sum(self._level_clocks)
        super().__init__(
            {
                "key_valid": In(1),
                "key_last": In(1),
                "key": In(key_width),
                "target": In(key_width),
                "parent": Out(range(slots)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        levels = len(self._level_clocks)

        # The key of rank r (from 1) sits as many levels above the leaves as r has trailing zeros.
        rank = Signal(levels, init=1)
        height = Signal(levels, init=1)
        back = Signal()
        last_slot = Signal(levels, reset_less=True)
        with m.If(self.key_valid & self.key_last):
            m.d.sync += [rank.eq(1), height.eq(1), back.eq(~back), last_slot.eq(rank - 1)]
        with m.Elif(self.key_valid):
            lowest_zero = Cat(rank[:bit].all() & ~rank[bit] for bit in range(levels))
            m.d.sync += [rank.eq(rank + 1), height.eq(lowest_zero)]

        target: Value = self.target
        path: Value = Const(0, 0)
        for level, clocks in enumerate(self._level_clocks):
            below = levels - 1 - level
            m.submodules[f"level{level}"] = keys = ram(len(self.key), 2 << level)
            write(m, keys, Cat(back, rank[below + 1 :]), self.key, self.key_valid & height[below])
            key = read(m, keys, Cat(~back, path), f"key{level}", clocks)
            # The root's address never changes, so its key is there at once. Its clock goes to the leaf's register.
            if level > 0:
                target, path = delayed(m, target, f"target{level}", clocks), delayed(m, path, f"path{level}", clocks)

            # A borrow is one carry chain; Yosys builds `<` with an equality test beside it.
            right = (key - target)[-1]
            nodes = (((self._slots - 1) >> below) + 1) // 2
            if self._varying:
                right &= Cat(1, path) <= last_slot[below:]
            elif nodes < (1 << level):
                right &= path < nodes
            path = Cat(right, path)

        m.d.comb += self.parent.eq(delayed(m, path, "leaf"))
        return m
