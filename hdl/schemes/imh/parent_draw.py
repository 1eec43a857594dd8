"""Draws parents uniformly from all lanes, in such a way that no two chains want the same lane's memory.

Each chain's parents are independent and uniform over all N. If N/P is no power of two, a multiplier a lane scales the
slot, evenly to within 1 in 256.
"""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.fixed_point import signed_width
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.timer import after
from pfgen.schemes.imh import DRAW_CLOCKS, SHIFT_POSITION, slot_draw_bits


class ParentDraw(wiring.Component):
    """After `start`, makes `extra` draws and then `slots` more, which it marks `kept`, all `interval` clocks apart.

    A draw is a random `slot` of each lane's memory, and a random `shift` by which to rotate the lanes. It reads a word
    of `random` for each lane, and pulses `advance`. The first is `valid` `latency` clocks after `start`.

    While `hold` is high, the extra draws pass unseen, and the kept ones are the slots in order, with no shift.
    """

    latency = DRAW_CLOCKS

    def __init__(self, slots: int, lanes: int, most_extra: int, interval: int = 1) -> None:
        self._slots = slots
        self._most_extra = most_extra
        self._interval = interval
        super().__init__(
            {
                "start": In(1),
                "extra": In(range(most_extra + 1)),
                "hold": In(1),
                "random": In(32).array(lanes),
                "advance": Out(1),
                "valid": Out(1),
                "kept": Out(1),
                "last": Out(1),
                "slot": Out(range(slots)).array(lanes),
                "shift": Out(range(lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The extra draws have the negative numbers.
        number = Signal(signed(signed_width(-self._most_extra, self._slots)), reset_less=True)
        tick, final = Signal(), Signal(reset_less=True)
        with m.If(self.start):
            m.d.sync += [number.eq(-self.extra), final.eq(0)]
        with m.Elif(tick):
            m.d.sync += [number.eq(number + 1), final.eq(number == self._slots - 2)]
        m.d.sync += tick.eq(self.start | after(m, tick & ~final, "more", self._interval - 1))

        to_slot = 2  # From a tick: the product, and the choice between it and the slots in order.
        require_latency("A parent draw", stated=self.latency, built=1 + to_slot)
        kept = ~number[-1]
        shift = Mux(self.hold, 0, self.random[0][SHIFT_POSITION:])[: len(self.shift)]
        m.d.comb += [
            self.advance.eq(tick & ~self.hold),
            self.valid.eq(delayed(m, tick & (kept | ~self.hold), "valid", to_slot, flag=True)),
            self.kept.eq(delayed(m, kept, "kept", to_slot)),
            self.last.eq(delayed(m, final, "last", to_slot)),
            self.shift.eq(delayed(m, shift, "shift", to_slot)),
        ]

        bits = slot_draw_bits(self._slots)
        in_order = delayed(m, number[: len(self.slot[0])], "in_order")
        for lane, (word, slot) in enumerate(zip(self.random, self.slot, strict=True)):
            drawn = delayed(m, (word[:bits] * self._slots)[bits:][: len(slot)], f"drawn{lane}")
            m.d.comb += slot.eq(delayed(m, Mux(self.hold, in_order, drawn), f"slot{lane}"))
        return m
