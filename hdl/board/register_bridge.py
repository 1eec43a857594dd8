"""Carries out the link's requests for registers."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.control.axi_lite import axi_lite_signature
from pfgen.hdl.ports import packet_layout
from pfgen.link.protocol import ACCESS, ANSWER


class RegisterBridge(wiring.Component):
    """An AXI4-Lite manager. A pulse on `start` makes one whole-word `access`, which must stand still until `done`.

    `answer` then holds the response and, after a read, the word.
    """

    def __init__(self) -> None:
        request = {"start": In(1), "writing": In(1), "access": In(packet_layout(ACCESS))}
        super().__init__({**request, "bus": Out(axi_lite_signature()), "done": Out(1), "answer": Out(ANSWER.width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, access, answer = self.bus, self.access, Signal(packet_layout(ANSWER), name="held_answer")
        m.d.comb += [
            bus.aw.payload.addr.eq(access.address),
            bus.ar.payload.addr.eq(access.address),
            bus.w.payload.data.eq(access.word),
            bus.w.payload.strb.eq(-1),
            bus.b.ready.eq(1),
            bus.r.ready.eq(1),
            self.answer.eq(answer),
        ]
        for channel, wanted in ((bus.aw, self.writing), (bus.w, self.writing), (bus.ar, ~self.writing)):
            with m.If(self.start):
                m.d.sync += channel.valid.eq(wanted)
            with m.Elif(channel.ready):
                m.d.sync += channel.valid.eq(0)
        m.d.sync += self.done.eq(bus.b.valid | bus.r.valid)
        with m.If(bus.b.valid):
            m.d.sync += [answer.response.eq(bus.b.payload.resp), answer.word.eq(0)]
        with m.If(bus.r.valid):
            m.d.sync += [answer.response.eq(bus.r.payload.resp), answer.word.eq(bus.r.payload.data)]
        return m
