"""Holds a row of pixels back from the core until its checksum is known to be good."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.graph.frame_shape import CHANNEL_BITS, FrameShape
from pfgen.hdl.board.uart import UNSTOPPABLE_BYTES
from pfgen.hdl.lib.ram import ram


class RowBuffer(wiring.Component):
    """Keeps the first row's worth of bytes of `i` after each `rewind`.

    While `send` is high, `o` gives them as pixels, one in two clocks; `sent` pulses with the last.
    """

    def __init__(self, shape: FrameShape) -> None:
        self._shape = shape
        pixels = stream.Signature(CHANNEL_BITS * shape.channels)
        ports = {"i": In(UNSTOPPABLE_BYTES), "rewind": In(1), "send": In(1)}
        super().__init__({**ports, "o": Out(pixels), "sent": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        columns, channels = self._shape.columns, self._shape.channels
        m.submodules.pixels = pixels = ram(len(self.o.payload), columns)
        writer, reader = pixels.write_port(granularity=CHANNEL_BITS), pixels.read_port()
        column, channel = Signal(range(columns + 1)), Signal(channels, init=1)
        store, taken = self.i.valid & (column != columns), self.o.valid & self.o.ready
        m.d.comb += [
            writer.addr.eq(column),
            writer.data.eq(self.i.payload.replicate(channels)),
            writer.en.eq(Mux(store, channel, 0)),
            reader.addr.eq(column),
            self.o.payload.eq(reader.data),
            self.sent.eq(taken & (column == columns - 1)),
        ]
        m.d.sync += self.o.valid.eq(self.send & ~taken)
        with m.If(store):
            m.d.sync += channel.eq(channel.rotate_left(1))
        with m.If(taken | (store & channel[-1])):
            m.d.sync += column.eq(column + 1)
        with m.If(self.rewind | self.sent):
            m.d.sync += [column.eq(0), channel.eq(1)]
        return m
