"""A filter behind the blocks that its design's streams need."""

from amaranth.hdl import Module, ResetInserter, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.streams import Streams
from pfgen.design import Design
from pfgen.hdl.filter import Filter
from pfgen.hdl.streams.adapter import StreamAdapter
from pfgen.hdl.streams.element_guard import ElementGuard
from pfgen.hdl.streams.transfers import outer_signatures, steps_in_flight

Pair = tuple[stream.Interface, stream.Interface]
"""A stream of steps, and that of their estimates."""


def instance_name(design: Design) -> str:
    """With several filters, `filter` is a signal inside it, and Verilator warns of an instance of the same name."""
    return "filter" if design.filters == 1 else "filters"


def guarded(m: Module, design: Design, inner: Pair, reset: Value | None = None) -> Pair:
    """What takes the place of the filter's streams, so that it gets whole arrays."""
    if not design.streams.elements:
        return inner
    guard = ElementGuard(design)
    m.submodules.element_guard = guard if reset is None else ResetInserter(reset)(guard)
    return _in_front(m, guard, inner)


def sized(m: Module, design: Design, streams: Streams, inner: Pair) -> Pair:
    """What takes the place of streams of whole packets, if `streams` has a size."""
    if not streams.size:
        return inner
    m.submodules.stream_adapter = adapter = StreamAdapter(streams, steps_in_flight(design))
    return _in_front(m, adapter, inner)


def _in_front(m: Module, block: wiring.Component, inner: Pair) -> Pair:
    wiring.connect(m, block.steps, inner[0])
    wiring.connect(m, inner[1], block.estimates)
    return block.i, block.o


class StreamedFilter(wiring.Component):
    """`Filter` with long arrays, or with the streams of `--stream-bytes`."""

    def __init__(self, design: Design, streams: Streams) -> None:
        self._design = design
        self._streams = streams
        i, o = outer_signatures(streams)
        super().__init__({"i": In(i), "o": Out(o)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules[instance_name(self._design)] = core = Filter(self._design)
        i, o = sized(m, self._design, self._streams, guarded(m, self._design, (core.i, core.o)))
        wiring.connect(m, wiring.flipped(self.i), i)
        wiring.connect(m, o, wiring.flipped(self.o))
        return m
