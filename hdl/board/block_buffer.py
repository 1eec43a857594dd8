"""Holds a block of words, such as a row of pixels, back from the core until its checksum is known to be good."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.section import Section
from pfgen.hdl.board.uart import UNSTOPPABLE_BYTES
from pfgen.hdl.lib.ram import ram


class BlockBuffer(wiring.Component):
    """Keeps the first block's worth of bytes of `i` after each `rewind`.

    While `send` is high, `o` gives them as words, one in two clocks; `sent` pulses with the last.
    """

    def __init__(self, block: Section) -> None:
        self._block = block
        ports = {"i": In(UNSTOPPABLE_BYTES), "rewind": In(1), "send": In(1)}
        super().__init__({**ports, "o": Out(stream.Signature(8 * block.word_bytes)), "sent": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count, word_bytes = self._block.words, self._block.word_bytes
        m.submodules.words = words = ram(len(self.o.payload), count)
        writer, reader = words.write_port(granularity=8), words.read_port()
        index, byte = Signal(range(count + 1)), Signal(word_bytes, init=1)
        store, taken = self.i.valid & (index != count), self.o.valid & self.o.ready
        m.d.comb += [
            writer.addr.eq(index),
            writer.data.eq(self.i.payload.replicate(word_bytes)),
            writer.en.eq(Mux(store, byte, 0)),
            reader.addr.eq(index),
            self.o.payload.eq(reader.data),
            self.sent.eq(taken & (index == count - 1)),
        ]
        m.d.sync += self.o.valid.eq(self.send & ~taken)
        with m.If(store):
            m.d.sync += byte.eq(byte.rotate_left(1))
        with m.If(taken | (store & byte[-1])):
            m.d.sync += index.eq(index + 1)
        with m.If(self.rewind | self.sent):
            m.d.sync += [index.eq(0), byte.eq(1)]
        return m
