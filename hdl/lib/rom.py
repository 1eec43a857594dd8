"""Constant tables."""

import numpy as np
from amaranth.hdl import Module, Shape
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from pfgen.compiler.ir import format_holding
from pfgen.compiler.schedule import LARGEST_LUT_TABLE
from pfgen.hdl.lib.ram import read


class Rom(wiring.Component):
    """`entry[k]` is the entry at `index[k]`: at once from a small table in LUTs, or as `read` gives it from a RAM."""

    def __init__(self, entries: NDArray[np.int64], ports: int = 1) -> None:
        self._entries = entries
        holding = format_holding(int(entries.min()), int(entries.max()))
        self._shape = Shape(holding.width, holding.signed)
        super().__init__({"index": In(range(len(entries))).array(ports), "entry": Out(self._shape).array(ports)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entries = self._entries.tolist()
        in_block_ram = len(entries) > LARGEST_LUT_TABLE
        # Left to itself, Yosys builds a table of 512 rows from some 300 LUTs.
        style = {"rom_style": "block"} if in_block_ram else {}
        m.submodules.rom = rom = memory.Memory(shape=self._shape, depth=len(entries), init=entries, attrs=style)
        for index, entry in zip(self.index, self.entry, strict=True):
            if in_block_ram:
                m.d.comb += entry.eq(read(m, rom, index, "entry_read"))
            else:
                port = rom.read_port(domain="comb")
                m.d.comb += [port.addr.eq(index), entry.eq(port.data)]
        return m
