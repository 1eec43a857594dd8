"""Constant tables."""

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from pfgen.compiler.ir import format_holding
from pfgen.compiler.schedule import LARGEST_LUT_TABLE
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import shape_of


class Rom(wiring.Component):
    """`entry[k]` is the entry at `index[k]`: at once from a small table in LUTs, or two clocks later from block RAM."""

    def __init__(self, entries: NDArray[np.int64], ports: int = 1) -> None:
        self._entries = entries
        self._shape = shape_of(format_holding(int(entries.min()), int(entries.max())))
        super().__init__({"index": In(range(len(entries))).array(ports), "entry": Out(self._shape).array(ports)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entries = self._entries.tolist()
        in_block_ram = len(entries) > LARGEST_LUT_TABLE
        # Left to itself, Yosys builds a table of 512 rows from some 300 LUTs.
        style = {"rom_style": "block"} if in_block_ram else {}
        m.submodules.rom = rom = memory.Memory(shape=self._shape, depth=len(entries), init=entries, attrs=style)
        for index, entry in zip(self.index, self.entry, strict=True):
            port = rom.read_port(domain="sync" if in_block_ram else "comb")
            # A block RAM's output comes too late in the clock for any logic to follow it.
            m.d.comb += [port.addr.eq(index), entry.eq(delayed(m, port.data, "entry_read", int(in_block_ram)))]
        return m
