"""Fills the memories that a model's programs read: frames, long arrays and loadable tables."""

from amaranth.hdl import Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.graph.cell_table import CellTable
from pfgen.hdl.model.array_loader import ArrayLoader, array_members
from pfgen.hdl.model.cell_memory import write_layout
from pfgen.hdl.model.frame_memory import FrameLoader, pixels_signature


def _loadable(design: Design) -> tuple[CellTable, ...]:
    return design.system.tables if design.system.live else ()


def table_write_signature(design: Design) -> wiring.Signature:
    """In each clock of `valid`, a cell of one of `design.system.tables`. It has no members if nothing can be loaded.

    The `address` counts cells row by row, and one past the end is ignored. Writes must come between steps: after the
    last estimate, and before the clock in which the next step is taken. A reset keeps the cells.
    """
    tables = _loadable(design)
    if not tables:
        return wiring.Signature({})
    return wiring.Signature(
        {
            "valid": Out(1),
            "table": Out(range(len(tables))),
            "address": Out(range(max(table.codes.size for table in tables))),
            "code": Out(max(table.bits for table in tables)),
        }
    )


def memories_signature(design: Design) -> wiring.Signature:
    """What is being written to the memories. It has members only for those that the design has."""
    members = array_members(design)
    if frame := design.system.frame:
        members["pixels"] = Out(pixels_signature(frame))
    if tables := _loadable(design):
        members["writes"] = Out(data.StructLayout({f"table{n}": write_layout(each) for n, each in enumerate(tables)}))
    return wiring.Signature(members)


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
        is_pixel = self._load_arrays(m) if self._design.system.long_arrays else Const(1)
        if frame := self._design.system.frame:
            m.submodules.frame_loader = loader = FrameLoader(frame)
            m.d.comb += [loader.take.eq(self.take & is_pixel), loader.finish.eq(self.finish), loader.data.eq(self.data)]
            wiring.connect(m, loader.pixels, wiring.flipped(self.memories.pixels))
        for number, table in enumerate(_loadable(self._design)):
            port, write = self.table_write, Signal(write_layout(table), reset_less=True, name=f"write{number}")
            m.d.sync += write.valid.eq(port.valid & (port.table == number) & (port.address < table.codes.size))
            m.d.sync += [write.address.eq(port.address), write.code.eq(port.code)]
            m.d.comb += self.memories.writes[f"table{number}"].eq(write)
        return m

    def _load_arrays(self, m: Module) -> Value:
        """Returns whether the body has got past its elements."""
        m.submodules.array_loader = loader = ArrayLoader(self._design)
        m.d.comb += [loader.take.eq(self.take), loader.finish.eq(self.finish), loader.data.eq(self.data)]
        m.d.comb += [getattr(self.memories, name).eq(getattr(loader, name)) for name in array_members(self._design)]
        beyond: Value = loader.beyond
        return beyond
