"""A pipelined merge sorter.

Level k merges pairs of sorted runs of 2^k keys, from two queues, on a schedule that does not depend on the keys.
"""

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from pfgen.hdl.lib.merger import Merger, item_layout


class Sorter(wiring.Component):
    """Sorts a batch of keys at one a clock, and tells where in the batch each one stood. Equal keys keep their order.

    A batch has `most` keys, or any number from `fewest` to `most`, and `i.last` marks its end. It must arrive in
    consecutive clocks unless `gaps` is set. The sorted keys leave in consecutive clocks, the first of them
    `latency` clocks after the last of `most`, whatever they are.
    The next batch may come after `o.last`.
    """

    def __init__(
        self, key: Shape, most: int, *, fewest: int | None = None, descending: bool, gaps: bool = False
    ) -> None:
        self._key = key
        self._fewest = most if fewest is None else fewest
        self._gaps = gaps
        levels = ceil_log2(most)
        # A batch of known size starts with its short runs, so that it ends where every level's last pair does.
        self._skip = (1 << levels) - most if self._fewest == most else 0
        self._mergers = [
            Merger(key, level, most=most, skip=self._skip % (2 << level), descending=descending)
            for level in range(levels)
        ]
        # One register leads in to the mergers, and two lead out.
        first_to_first = 1 + sum(merger.latency for merger in self._mergers) + 2
        self.latency = first_to_first - (most - 1)
        members = {"valid": Out(1), "last": Out(1), "key": Out(key)}
        super().__init__(
            {"i": In(wiring.Signature(members)), "o": Out(wiring.Signature({**members, "index": Out(range(most))}))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        levels = len(self._mergers)
        needed = self._needed_levels(m, levels)
        tick = self._tick(m)

        entered = Signal()
        key = Signal(self._key, reset_less=True)
        m.d.sync += [entered.eq(self.i.valid), key.eq(self.i.key)]
        valid: Value = entered
        item: Value = key
        finished = []
        for level, merger in enumerate(self._mergers):
            m.submodules[f"level{level}"] = EnableInserter(tick)(merger) if self._gaps else merger
            m.d.comb += [merger.i.valid.eq(valid & needed[level]), merger.i.item.eq(item)]
            valid, item = merger.o.valid, merger.o.item.as_value()
            if (2 << level) >= self._fewest:
                finished.append((valid & ~needed[level + 1], item))

        sorted_valid = Cat(valid for valid, _ in finished).any()
        held_valid = Signal()
        held = Signal(item_layout(self._key, levels), reset_less=True)
        for valid, earlier in finished[:-1]:
            item = Mux(valid, earlier, item)
        m.d.sync += [
            held_valid.eq(sorted_valid),
            held.eq(item),
            self.o.valid.eq(held_valid),
            self.o.last.eq(held_valid & ~sorted_valid),
            self.o.key.eq(held.key),
            self.o.index.eq(held.place - self._skip),
        ]
        return m

    def _needed_levels(self, m: Module, levels: int) -> list[Value]:
        """For each level, and the one past the top, whether the batch so far is longer than its runs."""
        needed: list[Value] = [Const(1)] * ceil_log2(self._fewest)
        if len(needed) < levels:
            count = Signal(levels)
            with m.If(self.i.valid):
                m.d.sync += count.eq(count + 1)
            with m.If(self.o.last):
                m.d.sync += count.eq(0)
            for level in range(len(needed), levels):
                longer = Signal(name=f"longer{level}")
                m.d.sync += longer.eq(~self.o.last & (longer | (self.i.valid & count[level])))
                needed.append(longer)
        return [*needed, Const(0)]

    def _tick(self, m: Module) -> Value:
        """The mergers' clock enable, which hides gaps in a batch from them."""
        if not self._gaps:
            return Const(1)
        tick = Signal()
        draining = Signal()
        m.d.sync += draining.eq((self.i.valid & self.i.last) | (draining & ~self.o.last))
        m.d.sync += tick.eq(self.i.valid | draining)
        return tick
