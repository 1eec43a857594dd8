"""`pfgen.Core`: the filter for a design that is written in Amaranth."""

from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.formats.fixed_point import Packet
from pfgen.hdl.control.controlled_filter import build_filter
from pfgen.hdl.ports import packet_layout


def _named_stream(packet: Packet) -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": packet_layout(packet), "last": 1}))


class Core(wiring.Component):
    """A particle filter in the `sync` domain: each packet into the stream `i` gives one estimate out of `o`.

    A payload has `data`, with the packet's fields by name, and `last`. With `control="axi-lite"`, `control` has the
    streams `aw`, `w`, `b`, `ar` and `r`. `control="cpu"` adds `irq`. With `stream_bytes`, `data` is one transfer of
    that many bytes, there is a `keep`, and the field `filter` is `id`. The period is `design.cycles_per_step`, and the
    latency `design.latency_cycles`.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self._core = build_filter(design)
        members = dict(self._core.signature.members)
        if not design.stream_bytes:
            members |= {"i": In(_named_stream(design.input_packet)), "o": Out(_named_stream(design.output_packet))}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        for source, sink in ((self.i, core.i), (core.o, self.o)):
            m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
            m.d.comb += sink.payload.eq(source.payload.as_value())
        if "control" in self.signature.members:
            wiring.connect(m, wiring.flipped(self.control), core.control)
        if "irq" in self.signature.members:
            m.d.comb += self.irq.eq(core.irq)
        return m
