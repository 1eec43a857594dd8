"""Holds estimates for a stalled receiver, so that no pipeline has to stall."""

from amaranth.hdl import Module, Signal
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.timing import OUTPUT_DEPTH
from pfgen.hdl.lib.latency import require_latency


class OutputQueue(wiring.Component):
    """A word written with `valid` reaches `o` `latency` clocks later, unless earlier ones are still waiting.

    A step must `reserve` its place first, which it may do while `has_credit` is high; `has_credit` answers in the next
    clock. Words must be at least two clocks apart. At its least `depth` the queue is a row of registers, which costs no
    multiplexers.
    """

    latency = OUTPUT_DEPTH

    def __init__(self, width: int, depth: int = OUTPUT_DEPTH) -> None:
        self._depth = depth
        super().__init__(
            {
                "has_credit": Out(1),
                "reserve": In(1),
                "valid": In(1),
                "word": In(width),
                "o": Out(stream.Signature(width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        credits = Signal(range(self._depth + 1), init=self._depth)
        m.d.sync += credits.eq(credits - self.reserve + (self.o.valid & self.o.ready))
        m.d.comb += self.has_credit.eq(credits != 0)
        if self._depth > OUTPUT_DEPTH:
            m.submodules.words = words = fifo.SyncFIFOBuffered(width=len(self.word), depth=self._depth)
            m.d.comb += [words.w_en.eq(self.valid), words.w_data.eq(self.word)]
            wiring.connect(m, words.r_stream, wiring.flipped(self.o))
            require_latency("The output queue", stated=self.latency, built=2)  # To write a word, and to read it.
            return m

        waiting = Signal()
        back, front = (Signal.like(self.word, name=name, reset_less=True) for name in ("back", "front"))
        require_latency("The output queue", stated=self.latency, built=len([back, front]))
        with m.If(~self.o.valid):
            m.d.sync += [self.o.valid.eq(waiting), waiting.eq(0), front.eq(back)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.valid):
            m.d.sync += [waiting.eq(1), back.eq(self.word)]
        m.d.comb += self.o.payload.eq(front)
        return m
