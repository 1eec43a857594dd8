"""The handshakes of an AXI4-Lite subordinate."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.pipeline import delayed
from pfgen.interface.ports import AXI_LITE, AXI_LITE_REQUESTS
from pfgen.interface.registers import ADDRESS_BITS, RESPONSE_CLOCKS, WORD, WORD_BYTES, Response

ACCESS_CLOCKS = RESPONSE_CLOCKS - 1
"""From the clock that takes an access to the one in which the registers act on it and answer."""


def axi_lite_signature() -> wiring.Signature:
    """AXI4-Lite as its manager sees it: the streams `aw`, `w`, `b`, `ar` and `r`."""
    return wiring.Signature(
        {
            channel: (Out if channel in AXI_LITE_REQUESTS else In)(stream.Signature(data.StructLayout(widths)))
            for channel, widths in AXI_LITE.items()
        }
    )


def access_signature() -> wiring.Signature:
    """One access. `address`, `data` and `strobes` stand still for two clocks before `write`, or the answer, counts."""
    return wiring.Signature(
        {
            "address": Out(ADDRESS_BITS),
            "data": Out(WORD.width),
            "strobes": Out(WORD_BYTES),
            "write": Out(1),
            "answer": In(WORD.width),
            "mapped": In(1),
            "writable": In(1),
        }
    )


class AxiLitePort(wiring.Component):
    """Turns `bus` into one `access` at a time, and responds `latency` clocks after it takes an address.

    It waits for nothing but the manager, and reads and writes take turns. Every output of `bus` is a register.
    """

    latency = RESPONSE_CLOCKS

    def __init__(self) -> None:
        super().__init__({"bus": In(axi_lite_signature()), "access": Out(access_signature())})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, access = self.bus, self.access
        busy, writing = Signal(), Signal()
        wants_write = bus.aw.valid & bus.w.valid
        choose_write = wants_write & ~(bus.ar.valid & writing)

        m.d.sync += [bus.aw.ready.eq(0), bus.ar.ready.eq(0)]
        m.d.comb += bus.w.ready.eq(bus.aw.ready)
        with m.If(~busy & (wants_write | bus.ar.valid)):
            m.d.sync += [busy.eq(1), writing.eq(choose_write)]
            m.d.sync += [bus.aw.ready.eq(choose_write), bus.ar.ready.eq(~choose_write)]

        taken = bus.aw.ready | bus.ar.ready
        with m.If(taken):
            m.d.sync += access.address.eq(Mux(writing, bus.aw.payload.addr, bus.ar.payload.addr))
        with m.If(bus.w.ready):
            m.d.sync += [access.data.eq(bus.w.payload.data), access.strobes.eq(bus.w.payload.strb)]

        written = delayed(m, bus.aw.ready, "written", ACCESS_CLOCKS, flag=True)
        m.d.comb += access.write.eq(written)
        with m.If(written):
            m.d.sync += bus.b.valid.eq(1)
            m.d.sync += bus.b.payload.resp.eq(Mux(access.writable, Response.OKAY.value, Response.SLVERR.value))
        with m.If(delayed(m, bus.ar.ready, "answered", ACCESS_CLOCKS, flag=True)):
            m.d.sync += [bus.r.valid.eq(1), bus.r.payload.data.eq(access.answer)]
            m.d.sync += bus.r.payload.resp.eq(Mux(access.mapped, Response.OKAY.value, Response.SLVERR.value))

        for response in (bus.b, bus.r):
            with m.If(response.valid & response.ready):
                m.d.sync += [response.valid.eq(0), busy.eq(0)]
        return m
