"""Takes a packet's body at any time and its last transfer only when allowed, with a `ready` that ignores the inputs."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class PacketGate(wiring.Component):
    """Passes transfers from the stream `i` to `valid` and `payload` in the same clock. A `last` stays until `accept`.

    A packet is `body` transfers and then its last, or its last alone. AXI forbids a path from TLAST to TREADY, so
    without `accept` the gate lets a packet's first transfer wait a clock, to see whether a body has begun, and then
    counts. If a body is cut short, its last transfer is already taken, and waits in a register.
    """

    def __init__(self, transfers: stream.Signature, body: int) -> None:
        self._body = body
        payload = transfers.members["payload"].shape
        super().__init__({"i": In(transfers), "accept": In(1), "valid": Out(1), "payload": Out(payload)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        offered = self.i.payload
        taken = self.i.valid & self.i.ready

        in_body = Signal()
        to_come = Signal(range(self._body), init=self._body - 1)  # After the next transfer.
        with m.If(self.i.valid):
            with m.If(offered.last):
                m.d.sync += [in_body.eq(0), to_come.eq(self._body - 1)]
            with m.Elif(~self.i.ready):
                m.d.sync += in_body.eq(1)
            with m.Elif(to_come == 0):
                m.d.sync += in_body.eq(0)
            with m.Else():
                m.d.sync += [in_body.eq(1), to_come.eq(to_come - 1)]

        holding = Signal()
        held = Signal.like(offered.data, reset_less=True)
        m.d.sync += holding.eq(~self.accept & (holding | (taken & offered.last)))
        with m.If(~holding):
            m.d.sync += held.eq(offered.data)

        m.d.comb += [
            self.i.ready.eq(~holding & (self.accept | in_body)),
            self.valid.eq(holding | taken),
            self.payload.last.eq(holding | offered.last),
            self.payload.data.eq(Mux(holding, held, offered.data)),
        ]
        return m
