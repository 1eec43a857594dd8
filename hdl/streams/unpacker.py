"""Width converters from transfers of a chosen size to the filter's pixels and packets.

Both read a step's last transfer where it stands, and take it only in the clock in which the filter takes the step. So
they hold no step back, and the filter's latency counts from that transfer.
"""

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.streams import Streams
from pfgen.graph.frame_shape import FrameShape
from pfgen.hdl.filter import transfer_signature
from pfgen.hdl.ports import packet_layout
from pfgen.hdl.streams.transfers import sized_signature


class Unpacker(wiring.Component):
    """Joins the transfers of `i` into packets on `o`. `needed` is the TKEEP that the transfer on offer should have."""

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        self._size = streams.input_width // 8
        super().__init__(
            {
                "i": In(sized_signature(self._size)),
                "o": Out(transfer_signature(streams.input_packet.width)),
                "needed": Out(self._size),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o = self.i, self.o
        fields, complete = self._gather_fields(m, i.valid & i.ready)
        m.d.comb += [
            i.ready.eq(o.ready | ~complete),
            o.valid.eq(i.valid & complete),
            o.payload.data.eq(fields),
            o.payload.last.eq(1),
            self.needed.eq(Mux(complete, self._streams.last_keep(len(o.payload.data) // 8), -1)),
        ]
        return m

    def _gather_fields(self, m: Module, advance: Value) -> tuple[Value, Value]:
        """The transfers so far with the one on offer above them, and whether that one completes the fields."""
        count, word = self._streams.field_transfers, self.i.payload.data
        earlier = Signal((count - 1) * len(word), reset_less=True)
        index = Signal(range(count))
        complete = index == count - 1
        with m.If(advance):
            m.d.sync += [earlier.eq(Cat(earlier, word)[len(word) :]), index.eq(Mux(complete, 0, index + 1))]
        return Cat(earlier, word), complete


class FrameUnpacker(Unpacker):
    """Holds a step's fields, sends its frame to `o` a pixel a clock if it has one, and then sends the fields."""

    def __init__(self, streams: Streams, frame: FrameShape) -> None:
        self._frame = frame
        super().__init__(streams)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, frame = self.i, self.o, self._frame
        packet = Signal.like(o.payload.data, name="packet", reset_less=True)
        gathering, splitting, framed = Signal(), Signal(), Signal()
        fields, complete = self._gather_fields(m, gathering & i.valid)
        has_frame = packet_layout(self._streams.input_packet)(fields[: len(packet)])["present"][-1]
        pixel, ends_transfer, ends_frame = self._split_pixels(m, splitting & o.valid & o.ready)
        fields_keep, pixels_keep = map(self._streams.last_keep, (len(packet) // 8, frame.pixels * frame.channels))

        with m.FSM():
            with m.State("fields"):
                m.d.comb += [gathering.eq(1), i.ready.eq(~complete), self.needed.eq(-1)]
                with m.If(i.valid & complete):
                    m.d.sync += [packet.eq(fields), framed.eq(has_frame)]
                    with m.If(has_frame):
                        m.next = "before_pixels"
                    with m.Else():
                        m.next = "step"
            with m.State("before_pixels"):
                m.d.comb += [i.ready.eq(1), self.needed.eq(fields_keep)]
                with m.If(i.valid):
                    m.next = "pixels"
            with m.State("pixels"):
                m.d.comb += [splitting.eq(1), o.valid.eq(i.valid), self.needed.eq(-1)]
                m.d.comb += i.ready.eq(o.ready & ends_transfer & ~ends_frame)
                with m.If(o.valid & o.ready & ends_frame):
                    m.next = "step"
            with m.State("step"):
                m.d.comb += [o.valid.eq(i.valid), o.payload.last.eq(1), i.ready.eq(o.ready)]
                m.d.comb += self.needed.eq(Mux(framed, pixels_keep, fields_keep))
                with m.If(o.valid & o.ready):
                    m.next = "fields"

        m.d.comb += o.payload.data.eq(packet)
        with m.If(splitting):
            m.d.comb += o.payload.data[: len(pixel)].eq(pixel)
        return m

    def _split_pixels(self, m: Module, advance: Value) -> tuple[Value, Value, Value]:
        """The next pixel, whether it is the last that ends in the transfer on offer, and whether it ends the frame."""
        channels, word = self._frame.channels, self.i.payload.data
        # A colour pixel may begin in the transfer before.
        carried = Signal(8 * (channels - 1), reset_less=True)
        last_byte = Signal(range(self._size), init=channels - 1)
        count = Signal(range(self._frame.pixels))
        ends_transfer, ends_frame = last_byte >= self._size - channels, count == self._frame.pixels - 1
        with m.If(advance):
            m.d.sync += [count.eq(count + 1), last_byte.eq(last_byte + channels)]
            with m.If(ends_transfer):
                m.d.sync += carried.eq(word[len(word) - len(carried) :])
            with m.If(ends_frame):
                m.d.sync += [count.eq(0), last_byte.eq(last_byte.init)]
        window = Cat(carried, word)
        pixels = Array(window[8 * start : 8 * (start + channels)] for start in range(self._size))
        return Value.cast(pixels[last_byte]), ends_transfer, ends_frame
