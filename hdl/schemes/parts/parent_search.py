"""Finds one parent a clock among cumulative weights, whatever the weights."""

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.timing import LONG_SEARCH, search_latency, search_level_clocks
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.schemes.parts.search_keys import Keys


class ParentSearch(wiring.Component):
    """For each lane, a pipelined binary search tree over `slots` keys, with one double-buffered memory a level.

    Keys come in rising order, one for each `key_valid`. Two clocks after `key_last` they replace the ones being
    searched. `parent` is the first slot whose key is above `target` (the last slot if there is none), `latency` clocks
    later. So a particle without weight, whose key equals the one before, is never a parent.

    `keys` is the width of unsigned keys, or the format of floating ones. Of those only the short keys are stored and
    compared, modulo their range. That is right for the last two epochs. Earlier keys lie below every target, and the
    search passes over their slots.

    If `varying`, `key_last` may come early, and only the slots up to it are searched.

    Several `filters` have two banks each, and the low bit of a bank's number tells these apart. Keys go to `key_bank`.
    `bank` is searched, and comes `lead` clocks before its targets.
    """

    def __init__(self, slots: int, keys: int | Keys, varying: bool = False, lanes: int = 1, filters: int = 1) -> None:
        self._slots, self._varying, self._lanes, self._filters = slots, varying, lanes, filters
        self._format = keys if isinstance(keys, Keys) else None
        key_width, self._width = (keys.width, keys.short_width) if isinstance(keys, Keys) else (keys, keys)
        self._level_clocks = search_level_clocks(slots, filters)
        self._levels = len(self._level_clocks)
        self.lead = self._level_clocks[0]
        self.latency = search_latency(slots, filters)
        banks = {"key_bank": In(range(2 * filters)), "bank": In(range(2 * filters))} if filters > 1 else {}
        super().__init__(
            {
                "key_valid": In(1),
                "key_last": In(1),
                "key": In(data.ArrayLayout(key_width, lanes)),
                "target": In(data.ArrayLayout(self._width, lanes)),
                "parent": Out(data.ArrayLayout(range(slots), lanes)),
                **banks,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        require_latency("The search", stated=self.latency, built=sum(self._level_clocks[1:]) + 1)
        self._count_keys(m)
        if self._filters == 1:
            back = Signal()
            m.d.sync += back.eq(back ^ self._closing)
            self._key_bank: Value = back
            self._banks = [~back] * self._levels
        else:
            self._key_bank, self._banks = self.key_bank, [self.bank]
            for level, clocks in enumerate(self._level_clocks[:-1]):
                self._banks.append(delayed(m, self._banks[-1], f"bank{level + 1}", clocks))

        for lane, first in enumerate(self._first_slots(m)):
            m.d.comb += self.parent[lane].eq(delayed(m, self._descend(m, lane, first), f"leaf{lane}"))
        return m

    def _count_keys(self, m: Module) -> None:
        """The key of rank r (from 1) sits as many levels above the leaves as r has trailing zeros: its height."""
        self._rank = rank = Signal(self._levels, init=1)
        self._height = height = Signal(self._levels, init=1)
        self._slot = slot = Signal(self._levels)
        self._last_slot = last_slot = Signal(self._levels, reset_less=True)
        self._closing = self.key_valid & self.key_last
        self._closed = delayed(m, self._closing, "closed", flag=True)
        with m.If(self._closing):
            m.d.sync += [rank.eq(1), height.eq(1), slot.eq(0), last_slot.eq(slot)]
        with m.Elif(self.key_valid):
            lowest_zero = Cat(rank[:bit].all() & ~rank[bit] for bit in range(self._levels))
            m.d.sync += [rank.eq(rank + 1), height.eq(lowest_zero), slot.eq(rank)]

    def _first_slots(self, m: Module) -> list[Value]:
        """For each lane, the first slot of the last two epochs, in the clock of a target."""
        if self._format is None:
            return [Const(0, self._levels)] * self._lanes
        opening = Signal(init=1)
        with m.If(self.key_valid):
            m.d.sync += opening.eq(self.key_last)

        layout = data.ArrayLayout(self._levels, self._lanes)
        earlier_start, latest_start = Signal(layout, reset_less=True), Signal(layout, reset_less=True)
        for lane in range(self._lanes):
            epoch = self.key[lane][self._format.mantissa_bits + self._format.epoch_bits :]
            previous = Signal(len(epoch), reset_less=True, name=f"epoch{lane}")
            rise = (epoch - previous)[: len(epoch)]
            leaps = opening | rise[1:].any()
            with m.If(self.key_valid):
                m.d.sync += previous.eq(epoch)
            with m.If(self.key_valid & (leaps | rise[0])):
                m.d.sync += [
                    earlier_start[lane].eq(Mux(leaps, self._slot, latest_start[lane])),
                    latest_start[lane].eq(self._slot),
                ]

        if self._filters == 1:
            first = Signal(layout, reset_less=True)
            with m.If(self._closed):
                m.d.sync += first.eq(earlier_start)
            return list(first)
        m.submodules.first_slots = firsts = ram(layout.size, self._filters)
        write(m, firsts, delayed(m, self.key_bank[1:], "closed_filter"), earlier_start, self._closed)
        return list(layout(read(m, firsts, self.bank[1:], "first", self.lead)))

    def _descend(self, m: Module, lane: int, first: Value) -> Value:
        """The way from the root to a leaf, which is the parent's slot."""
        target: Value = self.target[lane]
        path: Value = Const(0, 0)
        on_edge: Value = Const(1)  # Whether `path` is also the way to the slot `first`.
        for level, clocks in enumerate(self._level_clocks):
            key = self._key(m, lane, level, path)
            # The root's address does not depend on the target, so its key is there at once.
            if level > 0:
                target, path, on_edge, first = (
                    delayed(m, value, f"{name}{lane}_{level}", clocks)
                    for name, value in {"target": target, "path": path, "on_edge": on_edge, "first": first}.items()
                )

            # A difference's sign is one carry chain; Yosys builds `<` with an equality test beside it.
            left = (target - key)[self._width - 1 if self._format else -1]
            right = ~left | (on_edge & first[-1])
            below = self._levels - 1 - level
            nodes = (((self._slots - 1) >> below) + 1) // 2
            if self._varying:
                right &= Cat(1, path) <= self._last_slot[below:]
            elif nodes < (1 << level):
                right &= path < nodes
            path, on_edge, first = Cat(right, path), on_edge & (right == first[-1]), first[:-1]
        return path

    def _key(self, m: Module, lane: int, level: int, path: Value) -> Value:
        """Store a level's keys, and give the one at the end of `path`, the level's clocks later."""
        below, clocks, name = self._levels - 1 - level, self._level_clocks[level], f"level{lane}_{level}"
        key, node = self.key[lane][: self._width], self._rank[below + 1 :]
        enable = self.key_valid & self._height[below]
        # The root takes no LUTs in registers. The next level takes a few less, but four times the flip-flops.
        if self._filters == 1 and level <= (self._slots >= LONG_SEARCH):
            front = []
            for index in range(1 << level):
                back = Signal(self._width, reset_less=True, name=f"{name}_back{index}")
                front.append(Signal(self._width, reset_less=True, name=f"{name}_front{index}"))
                with m.If(enable & (node == index)):
                    m.d.sync += back.eq(key)
                with m.If(self._closed):
                    m.d.sync += front[-1].eq(back)
            return delayed(m, Array(front)[path], f"{name}_key", clocks) if level else front[0]

        def address(bank: Value, way: Value) -> Value:
            """The latest turn goes high, where it need only choose between the outputs of two LUT-RAMs."""
            # A filter's number that does not fill its bits must go higher still, or it would leave gaps.
            low = len(bank) if self._filters.bit_count() == 1 else 1
            return Cat(bank[:low], way[1:], way[:1], bank[low:])

        # With several filters, block RAMs are scarce, and synthesis chooses.
        block = search_level_clocks(self._slots)[level] > 1
        m.submodules[name] = keys = ram(self._width, self._filters * (2 << level), block=block)
        write(m, keys, address(self._key_bank, node), key, enable)
        return read(m, keys, address(self._banks[level], path), f"{name}_key", clocks)
