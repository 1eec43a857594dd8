"""Takes a packet's body at any time and its last transfer only when allowed, with a `ready` that ignores the inputs."""

import itertools

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class PacketGate(wiring.Component):
    """Passes transfers from the stream `i` to `valid` and `payload` in the same clock. A `last` stays until `accept`.

    A packet is a body and then its last transfer. The body has sections of the lengths `sections`, and may end before
    any of them. AXI forbids a path from TLAST to TREADY, so without `accept` the gate lets the first transfer of each
    wait a clock, to see whether the section has begun, and then counts. If a section is cut short, the last transfer is
    already taken, and waits in a register.
    """

    def __init__(self, transfers: stream.Signature, *sections: int) -> None:
        self._sections = sections
        payload = transfers.members["payload"].shape
        super().__init__({"i": In(transfers), "accept": In(1), "valid": Out(1), "payload": Out(payload)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        offered, body = self.i.payload, sum(self._sections)
        taken = self.i.valid & self.i.ready

        in_body = Signal()
        to_come = Signal(range(body), init=body - 1)  # After the next transfer.
        ends_section = to_come.matches(*(body - end for end in itertools.accumulate(self._sections)))
        with m.If(self.i.valid):
            with m.If(offered.last):
                m.d.sync += [in_body.eq(0), to_come.eq(body - 1)]
            with m.Elif(~self.i.ready):
                m.d.sync += in_body.eq(1)
            with m.Else():
                m.d.sync += in_body.eq(~ends_section)
                with m.If(to_come != 0):
                    m.d.sync += to_come.eq(to_come - 1)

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
