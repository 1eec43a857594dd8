"""Gives the filter exactly the elements that it expects, whatever a packet holds."""

import itertools

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.input_packet import ELEMENT_PRESENT_BIT
from pfgen.core.streams import Streams
from pfgen.design import Design
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.streams.transfers import packet_signatures, short_bit, steps_in_flight


class ElementGuard(wiring.Component):
    """Passes `i` to the filter's `steps`, and its `estimates` to `o`, in the same clock.

    A packet that ends early is filled up with absent elements, while its last transfer waits in a register. Transfers
    after the elements are pixels if there is a frame, and are dropped if not. A packet of the wrong length has
    `SHORT_FLAG` in its estimate. Each long array's bit in `present` is set from its elements.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        steps, estimates = packet_signatures(design.streams)
        super().__init__({"i": In(steps), "o": Out(estimates), "steps": Out(steps), "estimates": In(estimates)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        streams, i, steps = self._design.streams, self.i, self.steps
        passed = steps.valid & steps.ready
        ended = passed & steps.payload.last

        count, complete = Signal(range(streams.elements)), Signal()
        with m.If(ended):
            m.d.sync += [count.eq(0), complete.eq(0)]
        with m.Elif(passed & ~complete):
            m.d.sync += [count.eq(count + 1), complete.eq(count == streams.elements - 1)]

        padding, held = Signal(), Signal.like(i.payload.data, name="held", reset_less=True)
        m.d.sync += padding.eq(~ended & (padding | (i.valid & i.ready & i.payload.last)))
        with m.If(~padding):
            m.d.sync += held.eq(i.payload.data)

        at_last = padding | i.payload.last
        extra = complete & ~at_last
        dropping = Signal()
        if not streams.frame:
            m.d.sync += dropping.eq(i.valid & extra & ~i.ready)
        m.d.comb += [
            i.ready.eq(dropping | (steps.ready & ~padding)),
            steps.valid.eq(padding | (i.valid & (1 if streams.frame else ~extra))),
            steps.payload.last.eq(complete & at_last),
            steps.payload.data.eq(Mux(at_last & ~complete, 0, Mux(padding, held, i.payload.data))),
        ]
        self._mark_arrays(m, count, passed & ~complete, ended)
        self._flag(m, padding | _wrong_remainder(m, streams, i.valid & i.ready & extra, ended), ended)
        return m

    def _mark_arrays(self, m: Module, count: Value, element: Value, ended: Value) -> None:
        readings, word = self._design.readings, self.steps.payload
        stops = list(itertools.accumulate(len(array.columns) for array in readings.long_arrays))
        for array, start, stop in zip(readings.long_arrays, [0, *stops], stops, strict=False):
            if array.name not in readings.presence_names:
                continue
            within = Cat(count >= start if start else 1, count < stop if stop < stops[-1] else 1).all()
            marked = self.i.payload.data[ELEMENT_PRESENT_BIT] & ~self.i.payload.last & self.i.ready
            seen = Signal(name="any_present")
            m.d.sync += seen.eq(~ended & (seen | (element & within & marked)))
            with m.If(word.last):
                bit = readings.packet["present"].offset + readings.presence_names.index(array.name)
                m.d.comb += word.data[bit].eq(seen)

    def _flag(self, m: Module, wrong: Value, ended: Value) -> None:
        m.submodules.lengths = lengths = fifo.SyncFIFO(width=1, depth=steps_in_flight(self._design))
        o, estimates = self.o, self.estimates
        m.d.comb += [
            lengths.w_en.eq(delayed(m, ended, "ended", flag=True)),
            lengths.w_data.eq(delayed(m, wrong, "wrong")),
            lengths.r_en.eq(o.valid & o.ready),
            estimates.ready.eq(o.ready),
            o.valid.eq(estimates.valid),
            o.payload.eq(estimates.payload),
            o.payload.data[short_bit(self._design.streams)].eq(lengths.r_data),
        ]


def _wrong_remainder(m: Module, streams: Streams, extra: Value, ended: Value) -> Value:
    """Whether the transfers since the elements are neither none nor a whole frame."""
    pixels = streams.frame.pixels if streams.frame else 0
    extras = Signal(range(pixels + 2))
    with m.If(ended):
        m.d.sync += extras.eq(0)
    with m.Elif(extra & (extras <= pixels)):
        m.d.sync += extras.eq(extras + 1)
    return ~extras.matches(0, pixels)
