"""Puts a filter behind streams of a chosen width."""

from amaranth.hdl import Module, Signal
from amaranth.lib import data, fifo, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.streams import Streams
from pfgen.core.timing import OUTPUT_DEPTH
from pfgen.hdl.streams.packer import Packer
from pfgen.hdl.streams.padder import Padder
from pfgen.hdl.streams.transfers import outer_signatures, packet_signatures, short_bit
from pfgen.hdl.streams.unpacker import BodyUnpacker, Unpacker

_ENDING = data.StructLayout({"last": 1, "short": 1})
"""How a step ended, which its estimate must tell."""


class StreamAdapter(wiring.Component):
    """`i` becomes the filter's `steps`, and its `estimates` become `o`. `streams` states the layout and the clocks.

    The filter holds at most `in_flight` steps.
    """

    def __init__(self, streams: Streams, in_flight: int = OUTPUT_DEPTH) -> None:
        self._streams = streams
        self._in_flight = in_flight
        i, o = outer_signatures(streams)
        steps, estimates = packet_signatures(streams)
        super().__init__({"i": In(i), "o": Out(o), "steps": Out(steps), "estimates": In(estimates)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        streams, steps, estimates = self._streams, self.steps, self.estimates
        m.submodules.padder = padder = Padder(streams)
        m.submodules.unpacker = unpacker = BodyUnpacker(streams) if streams.body else Unpacker(streams)
        m.submodules.packer = packer = Packer(streams)
        m.submodules.endings = endings = fifo.SyncFIFO(width=_ENDING.size, depth=self._in_flight)
        wiring.connect(m, wiring.flipped(self.i), padder.i)
        wiring.connect(m, padder.o, unpacker.i)
        wiring.connect(m, unpacker.o, wiring.flipped(steps))
        wiring.connect(m, packer.o, wiring.flipped(self.o))

        accepted = steps.valid & steps.ready & steps.payload.last
        was_short = Signal()
        short = was_short | (unpacker.needed & ~padder.o.payload.keep).any()
        with m.If(padder.o.valid & padder.o.ready):
            m.d.sync += was_short.eq(short & ~accepted)
        newest, oldest = _ENDING(endings.w_data), _ENDING(endings.r_data)
        m.d.comb += [
            padder.ends_step.eq(accepted),
            endings.w_en.eq(accepted),
            newest.last.eq(padder.o.payload.last),
            newest.short.eq(short),
            endings.r_en.eq(estimates.valid & estimates.ready),
            estimates.ready.eq(packer.i.ready),
            packer.i.valid.eq(estimates.valid),
            packer.i.payload.data.eq(estimates.payload.data),
            packer.i.payload.data[short_bit(streams)].eq(oldest.short),
            packer.i.payload.last.eq(oldest.last),
        ]
        return m
