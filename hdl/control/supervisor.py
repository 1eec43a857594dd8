"""Decides when the core may take input, and when it may restart."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Supervisor(wiring.Component):
    """Watches both streams, so that a `pause` or a `restart` never cuts a packet or drops an estimate.

    | Port | |
    |---|---|
    | `taken` | A transfer goes into the core |
    | `accepted`, `delivered` | A step's input is complete, and an estimate has left |
    | `pause`, `borrowed` | No packet may begin: in the next clock, and in this one |
    | `open` | The core may take a transfer |
    | `busy` | A packet has begun, or its estimate has not been delivered |
    | `reset` | Resets the core: for one clock, once a `restart` has been asked for and it is not `busy` |
    | `starting` | From a reset or a `restart` until the core says that it is `loaded` |
    """

    def __init__(self, most_owed: int) -> None:
        self._most_owed = most_owed
        inputs = ("pause", "borrowed", "restart", "taken", "accepted", "delivered", "loaded")
        super().__init__(dict.fromkeys(inputs, In(1)) | dict.fromkeys(("open", "busy", "reset", "starting"), Out(1)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        in_packet = Signal()
        stays_in_packet = (in_packet | self.taken) & ~self.accepted
        m.d.sync += in_packet.eq(stays_in_packet)
        owed = Signal(range(self._most_owed + 1))
        m.d.sync += owed.eq(owed + self.accepted - self.delivered)

        waiting, drawing = Signal(), Signal(init=1)
        m.d.sync += self.reset.eq(waiting & ~self.busy & ~self.reset)
        with m.If(self.reset):
            m.d.sync += [waiting.eq(0), drawing.eq(1)]
        with m.Elif(self.loaded):
            m.d.sync += drawing.eq(0)
        with m.If(self.restart):
            m.d.sync += waiting.eq(1)

        # The input's whole handshake follows from this, so it is worked out a clock ahead.
        is_open = Signal()
        stays_shut = self.pause | self.restart | waiting | self.reset | (drawing & ~self.loaded)
        m.d.sync += is_open.eq(stays_in_packet | ~stays_shut)
        m.d.comb += [
            self.open.eq(is_open & (in_packet | ~self.borrowed)),
            self.busy.eq(in_packet | (owed != 0)),
            self.starting.eq(self.restart | waiting | drawing),
        ]
        return m
