"""Frames: the loader that takes their pixels from the input stream, and the memory that a weight block reads."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.graph.frame_shape import CHANNEL_BITS, FrameShape
from pfgen.hdl.lib.ram import ram, read, write


def pixels_signature(shape: FrameShape) -> wiring.Signature:
    """Pixels on their way into `buffer`. `first` marks those of the first frame; weights read the `front` buffer."""
    return wiring.Signature(
        {
            "valid": Out(1),
            "first": Out(1),
            "buffer": Out(1),
            "front": Out(1),
            "address": Out(range(shape.pixels)),
            "row": Out(range(shape.rows)),
            "column": Out(range(shape.columns)),
            "pixel": Out(shape.stored_width),
        }
    )


class FrameLoader(wiring.Component):
    """Takes a pixel in each clock of `take`, row by row. `finish` brings the frame, if any came, to the front."""

    def __init__(self, shape: FrameShape) -> None:
        self._shape = shape
        ports = {"take": In(1), "finish": In(1), "data": In(CHANNEL_BITS * shape.channels)}
        super().__init__({**ports, "pixels": Out(pixels_signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, out = self._shape, self.pixels
        address, row, column = Signal.like(out.address), Signal.like(out.row), Signal.like(out.column)
        begun, full, first = Signal(), Signal(), Signal(init=1)
        channels = (self.data.word_select(channel, CHANNEL_BITS)[-shape.bits :] for channel in range(shape.channels))
        m.d.sync += [out.valid.eq(self.take & ~full), out.first.eq(first), out.buffer.eq(~out.front)]
        m.d.sync += [out.address.eq(address), out.row.eq(row), out.column.eq(column), out.pixel.eq(Cat(channels))]
        with m.If(self.take & ~full):
            m.d.sync += [address.eq(address + 1), column.eq(column + 1), begun.eq(1)]
            m.d.sync += full.eq(address == shape.pixels - 1)
            with m.If(column == shape.columns - 1):
                m.d.sync += [column.eq(0), row.eq(row + 1)]
        with m.If(self.finish & begun):
            m.d.sync += [counter.eq(0) for counter in (address, row, column, begun, full, first)]
            m.d.sync += out.front.eq(~out.front)
        return m


class FrameMemory(wiring.Component):
    """Two frames, so that one loads while the other is read. `pixel` is that at `address`, `latency` clocks later."""

    latency = MEMORY_READ_CLOCKS

    def __init__(self, shape: FrameShape) -> None:
        self._shape = shape
        ports = {"address": In(range(shape.pixels)), "pixel": Out(shape.stored_width)}
        super().__init__({"pixels": In(pixels_signature(shape)), **ports})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.frames = frames = ram(self._shape.stored_width, 2 * self._shape.pixels)
        incoming = self.pixels
        write(m, frames, Cat(incoming.buffer, incoming.address), incoming.pixel, incoming.valid)
        m.d.comb += self.pixel.eq(read(m, frames, Cat(incoming.front, self.address), "pixel_read", self.latency))
        return m
