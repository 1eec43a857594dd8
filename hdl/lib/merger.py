"""One stage of the merge sorter."""

from amaranth.hdl import Cat, Module, Mux, Shape, Signal
from amaranth.lib import data, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

QUEUE_LATENCY = 3
"""Clocks from an item's arrival until it can be at the head of its queue."""


def item_layout(key: Shape, level: int) -> data.StructLayout:
    """A key, and the place where it stood among the 2^level items of its run before they were sorted."""
    return data.StructLayout({"key": key, "place": level})


class Merger(wiring.Component):
    """Merges each pair of sorted runs of 2^level items into one run, at one item a clock.

    A batch of at most `most` items arrives on `i` in consecutive clocks and leaves on `o` likewise, `latency` clocks
    later. Its first pair of runs lacks its first `skip` items. On equal keys the earlier item leaves first.
    """

    def __init__(self, key: Shape, level: int, *, most: int, skip: int, descending: bool) -> None:
        self._key = key
        self._level = level
        self._descending = descending
        self._run = run = 1 << level
        self._skip = skip
        only_pair = skip + most <= 2 * run
        # Merging starts when the second run's first item is at hand, and then never has to wait.
        self._wait = (run - skip if only_pair else run) + QUEUE_LATENCY
        # The next pair's first run starts to arrive before this one's is sure to have moved.
        self._depths = (run - skip, skip + most - run) if only_pair else (run + QUEUE_LATENCY, max(run, 4))
        self.latency = self._wait + 1
        super().__init__(
            {
                "i": In(wiring.Signature({"valid": Out(1), "item": Out(item_layout(key, level))})),
                "o": Out(wiring.Signature({"valid": Out(1), "item": Out(item_layout(key, level + 1))})),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level = self._level
        position = Signal(max(level + 2, 3), init=self._skip)
        busy = Signal()
        merging = Signal()
        pair = Signal()  # The parity of the pair being merged: a queue's head may belong to the next one.

        entry = data.StructLayout({"item": item_layout(self._key, level), "pair": 1})
        heads = [Signal(entry, name=f"head{side}", reset_less=True) for side in range(2)]
        present = [Signal(name=f"present{side}") for side in range(2)]
        take = [Signal(name=f"take{side}") for side in range(2)]
        for side, depth in enumerate(self._depths):
            m.submodules[f"queue{side}"] = queue = SyncFIFOBuffered(width=entry.size, depth=max(depth, 2) + 1)
            m.d.comb += [
                queue.w_en.eq(self.i.valid & (position[level] == side)),
                queue.w_data.eq(Cat(self.i.item, position[level + 1])),
                queue.r_en.eq(take[side] | ~present[side]),
            ]
            with m.If(queue.r_en):
                m.d.sync += [heads[side].eq(queue.r_data), present[side].eq(queue.r_rdy)]

        first, second = (head.item for head in heads)
        due = [merging & present[side] & (heads[side].pair == pair) for side in range(2)]
        in_order = first.key >= second.key if self._descending else first.key <= second.key
        m.d.comb += [take[0].eq(due[0] & (~due[1] | in_order)), take[1].eq(due[1] & (~due[0] | ~in_order))]
        merged = Signal.like(self.o.item, reset_less=True)
        m.d.sync += merged.eq(Cat(Mux(take[1], second.as_value(), first.as_value()), take[1]))
        m.d.sync += self.o.valid.eq(due[0] | due[1])
        m.d.comb += self.o.item.eq(merged)

        with m.If(self.i.valid | busy):
            m.d.sync += [busy.eq(1), position.eq(position + 1)]
            with m.If(position == (self._skip + self._wait - 1) % (1 << len(position))):
                m.d.sync += merging.eq(1)
        with m.If(merging):
            with m.If(position[: level + 1] == (self._wait - 1) % (2 * self._run)):
                m.d.sync += pair.eq(~pair)
            with m.If(~present[0] & ~present[1]):
                m.d.sync += [busy.eq(0), merging.eq(0), pair.eq(0), position.eq(self._skip)]
        return m
