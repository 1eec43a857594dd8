"""Makes a whole step of one that was cut short."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.streams import Streams
from pfgen.hdl.streams.transfers import sized_signature


class Padder(wiring.Component):
    """Passes `i` to `o` in the same clock, with zero for each null byte.

    If TLAST comes before the transfer that `ends_step`, null transfers follow until one does. So a packet of the wrong
    length still gives an estimate, and the next packet starts in step. `i` is not ready in the clock after a reset.
    """

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        super().__init__({"i": In(sized_signature(streams)), "o": Out(sized_signature(streams)), "ends_step": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o = self.i, self.o
        awake, padding = Signal(), Signal()
        m.d.sync += awake.eq(1)
        with m.If(o.valid & o.ready):
            m.d.sync += padding.eq(o.payload.last & ~self.ends_step)
        kept_bytes = (Mux(kept, i.payload.data.word_select(byte, 8), 0) for byte, kept in enumerate(o.payload.keep))
        m.d.comb += [
            i.ready.eq(o.ready & awake & ~padding),
            o.valid.eq(padding | (i.valid & awake)),
            o.payload.data.eq(Cat(kept_bytes)),
            o.payload.keep.eq(Mux(padding, 0, i.payload.keep)),
            o.payload.last.eq(padding | i.payload.last),
        ]
        if self._streams.id_width:
            number = Signal.like(i.payload.id, name="padded_id", reset_less=True)
            m.d.sync += number.eq(o.payload.id)
            m.d.comb += o.payload.id.eq(Mux(padding, number, i.payload.id))
        return m
