"""Fills the memories that a model's programs read: frames, long arrays and loadable tables."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.hdl.model.frame_memory import FrameLoader, pixels_signature


def table_write_signature(design: Design) -> wiring.Signature:
    return wiring.Signature({})


def memories_signature(design: Design) -> wiring.Signature:
    """What is being written to the memories. It has members only for those that the design has."""
    frame = design.system.frame
    return wiring.Signature({"pixels": Out(pixels_signature(frame))} if frame else {})


class MemoryLoader(wiring.Component):
    """Takes a word of a packet's body in each clock of `take`. `finish` says that the packet's last word is taken."""

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__(
            {
                "take": In(1),
                "data": In(design.input_packet.width),
                "finish": In(1),
                "table_write": In(table_write_signature(design)),
                "memories": Out(memories_signature(design)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if frame := self._design.system.frame:
            m.submodules.frame_loader = loader = FrameLoader(frame)
            m.d.comb += [loader.take.eq(self.take), loader.finish.eq(self.finish), loader.data.eq(self.data)]
            wiring.connect(m, loader.pixels, wiring.flipped(self.memories.pixels))
        return m
