"""A table of cells in true dual-port block RAM."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth.hdl import Array, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from pfgen.compiler import cell_banks
from pfgen.compiler.schedule import LARGEST_LUT_TABLE
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.graph.cell_table import CellTable
from pfgen.hdl.lib.pipeline import delayed, padded


def write_layout(table: CellTable) -> data.StructLayout:
    return data.StructLayout({"valid": 1, "address": range(table.codes.size), "code": table.bits})


class Bank(wiring.Component):
    """`code[k]` is the cell at `address[k]`, `latency` clocks later. There are a power of two of `codes`.

    If it is `writable`, `write` stores `written` at `address[0]`, and what port 0 reads in that clock is undefined.

    A platform may build it with `get_bank`, which can give equal banks one module.
    """

    latency = 2  # The RAM's own clock, and its output register.

    def __init__(self, codes: NDArray[Any], bits: int, ports: int, *, writable: bool) -> None:
        self.codes, self.bits, self.writable = codes, bits, writable
        members = {"address": In(range(len(codes))).array(ports), "code": Out(bits).array(ports)}
        super().__init__({**members, **({"write": In(1), "written": In(bits)} if writable else {})})

    def elaborate(self, platform: object) -> Elaboratable:
        if hasattr(platform, "get_bank") and (built := platform.get_bank(self)):
            return built
        m = Module()
        style = {"ram_style": "block"} if len(self.codes) > LARGEST_LUT_TABLE else {}
        m.submodules.cells = cells = memory.Memory(
            shape=self.bits, depth=len(self.codes), init=self.codes.tolist(), attrs={"no_rw_check": 1, **style}
        )
        if self.writable:
            port = cells.write_port()
            m.d.comb += [port.en.eq(self.write), port.addr.eq(self.address[0]), port.data.eq(self.written)]
        for address, code in zip(self.address, self.code, strict=True):
            reader = cells.read_port()
            m.d.comb += [reader.addr.eq(address), code.eq(delayed(m, reader.data, "held"))]
        return m


class CellMemory(wiring.Component):
    """One copy of a table. `code[k]` is the cell at `address[k]`, `latency` clocks later, for one or two `ports`.

    If it is `writable`, a valid `write` takes the place of port 0's read.
    """

    def __init__(self, table: CellTable, ports: int, *, writable: bool) -> None:
        self._table, self._writable = table, writable
        self.latency = cell_banks.read_clocks(table.codes.size, table.bits)
        members = {"address": In(range(table.codes.size)).array(ports), "code": Out(table.bits).array(ports)}
        super().__init__({**members, **({"write": In(write_layout(table))} if writable else {})})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        table, asked = self._table, list[Value](self.address)
        banks = cell_banks.banks(table.codes.size, table.bits)
        if self._writable:
            asked[0] = Mux(self.write.valid, self.write.address, asked[0])
            written = delayed(m, self.write.code, "written")
        addresses = [delayed(m, address, f"address{port}") for port, address in enumerate(asked)]
        blocks = []
        for number, (first, depth) in enumerate(banks):
            codes = table.codes.ravel()[first : first + depth]
            block = Bank(np.pad(codes, (0, depth - len(codes))), table.bits, len(asked), writable=self._writable)
            m.submodules[f"bank{number}"] = block
            m.d.comb += [port.eq(address) for port, address in zip(block.address, addresses, strict=True)]
            if self._writable:
                is_here = self.write.valid & _lies_in(banks[number], self.write.address)
                m.d.comb += [block.write.eq(delayed(m, is_here, f"write{number}")), block.written.eq(written)]
            blocks.append(block)
        for port, address in enumerate(addresses):
            codes_read = [
                padded(m, block.code[port], "cell", built=Bank.latency, stated=MEMORY_READ_CLOCKS) for block in blocks
            ]
            m.d.comb += self.code[port].eq(_chosen(m, codes_read, _bank_of(m, banks, address)))
        return m


def _lies_in(bank: cell_banks.Bank, address: Value) -> Value:
    return address.shift_right(bank.depth.bit_length() - 1) == bank.first // bank.depth


def _bank_of(m: Module, banks: Sequence[cell_banks.Bank], address: Value) -> Value:
    """Its number, in the clock of the RAMs' registers. The whole banks come first, so theirs is an address's top."""
    number: Value = address.shift_right(banks[0].depth.bit_length() - 1)
    for later, bank in enumerate(banks):
        if later != bank.first // banks[0].depth:
            number = Mux(_lies_in(bank, address), later, number)
    chosen = Signal(range(len(banks)), name="bank")
    m.d.comb += chosen.eq(number)
    return delayed(m, chosen, "bank", MEMORY_READ_CLOCKS)


def _chosen(m: Module, codes: Sequence[Value], number: Value) -> Value:
    """A tree of multiplexers, each with a register."""
    ways = cell_banks.BANKS_A_CLOCK
    bits = (ways - 1).bit_length()
    while len(codes) > 1:
        groups = [codes[first : first + ways] for first in range(0, len(codes), ways)]
        filled = (Array([*group, *[group[-1]] * (ways - len(group))]) for group in groups)
        codes = [delayed(m, group[number[:bits]], "chosen") for group in filled]
        number = delayed(m, number[bits:], "bank")
    return codes[0]
