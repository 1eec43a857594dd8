"""The width converter from the filter's estimates to transfers of a chosen size."""

from amaranth.hdl import Array, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.streams import Streams
from pfgen.hdl.filter import transfer_signature
from pfgen.hdl.streams.transfers import sized_signature


class Packer(wiring.Component):
    """Sends the estimate on `i` to `o`, a transfer a clock, and takes it with the last. It keeps no copy.

    That transfer has TLAST, and null bytes past the estimate's end, if `i` has `last`.
    """

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        super().__init__({"i": In(transfer_signature(streams.output_packet.width)), "o": Out(sized_signature(streams))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, streams = self.i, self.o, self._streams
        estimate, width = i.payload.data[: 8 * streams.output_bytes], streams.output_width
        words = Array(estimate[start : start + width] for start in range(0, len(estimate), width))
        index = Signal(range(len(words)))
        final = index == len(words) - 1
        with m.If(o.valid & o.ready):
            m.d.sync += index.eq(Mux(final, 0, index + 1))
        m.d.comb += [
            i.ready.eq(o.ready & final),
            o.valid.eq(i.valid),
            o.payload.data.eq(words[index]),
            o.payload.last.eq(i.payload.last & final),
            o.payload.keep.eq(Mux(o.payload.last, streams.last_keep(len(estimate) // 8), -1)),
        ]
        if streams.id_width:
            m.d.comb += o.payload.id.eq(i.payload.data[len(estimate) :])
        return m
