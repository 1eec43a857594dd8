"""Histograms of pixels."""

from collections.abc import Sequence

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.graph.frame_shape import FrameShape
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.frame_memory import pixels_signature


class Tally(wiring.Component):
    """A count for each bin. `add` raises that of `bin`, and with `restart` all others first go back to zero.

    A clock later, `earlier` is the bin's count before that, and `count` is the count of `asked`.
    """

    def __init__(self, bins: int, most: int) -> None:
        self._bins = bins
        inputs = {"add": In(1), "restart": In(1), "bin": In(range(bins)), "asked": In(range(bins))}
        super().__init__({**inputs, "earlier": Out(range(most + 1)), "count": Out(range(most + 1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.counts = counts = memory.Memory(shape=len(self.count), depth=self._bins, init=[])
        used = Signal(self._bins)  # a RAM cannot be cleared in one clock, but a flag for each of its words can

        def count_of(address: Value) -> Value:
            reader = counts.read_port(domain="comb")
            m.d.comb += reader.addr.eq(address)
            return Mux(used.bit_select(address, 1), reader.data, 0)

        earlier = Mux(self.restart, 0, count_of(self.bin))
        writer = counts.write_port()
        m.d.comb += [writer.en.eq(self.add), writer.addr.eq(self.bin), writer.data.eq(earlier + 1)]
        with m.If(self.add):
            m.d.sync += used.eq(Mux(self.restart, 0, used) | 1 << self.bin)
        m.d.sync += [self.earlier.eq(earlier), self.count.eq(count_of(self.asked))]
        return m


class FirstHistogram(wiring.Component):
    """Counts the first frame's pixels on a grid as they load. `count` is that of `bin`, a clock later."""

    def __init__(self, shape: FrameShape, rows: Sequence[int], columns: Sequence[int]) -> None:
        self._shape, self._rows, self._columns = shape, rows, columns
        ports = {"bin": In(range(shape.bins)), "count": Out(range(len(rows) * len(columns) + 1))}
        super().__init__({"pixels": In(pixels_signature(shape)), **ports})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.tally = tally = Tally(self._shape.bins, len(self._rows) * len(self._columns))
        pixels = self.pixels
        on_grid = _among(pixels.row, self._rows) & _among(pixels.column, self._columns)
        m.d.comb += [
            tally.add.eq(delayed(m, pixels.valid & pixels.first & on_grid, "wanted", flag=True)),
            tally.bin.eq(delayed(m, pixels.pixel, "colour")),
            tally.asked.eq(self.bin),
            self.count.eq(tally.count),
        ]
        return m


def _among(position: Value, chosen: Sequence[int]) -> Value:
    return Const(sum(1 << place for place in chosen), 1 << len(position)).bit_select(position, 1)
