"""What the operations of a program share: the ports of memories, and the results that all lanes have alike."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data, wiring

from pfgen.compiler.cell_banks import DEEPEST_BANK
from pfgen.compiler.ir import Op
from pfgen.compiler.op_payloads import Contents, Stored
from pfgen.compiler.schedule import LARGEST_LUT_TABLE, SLOTS_A_GROUP, Program
from pfgen.design import Design
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.graph.payloads import Cell
from pfgen.hdl.lib.pipeline import delayed, padded
from pfgen.hdl.lib.rom import Rom
from pfgen.hdl.model.array_memory import element_memory
from pfgen.hdl.model.cell_memory import Bank, CellMemory
from pfgen.hdl.ports import shape_of

PORTS = 2
"""Of a block RAM."""
_MANY_COPIES = 24
"""A sum with more copies of tables than this has spent nearly all of a device's block RAM on them."""


def table_key(op: Op) -> Hashable | None:
    """Equal for operations that read equal tables in block RAM, and None for any other."""
    if op.kind == "cell":
        return repr(op.payload(Cell).table)
    if op.kind == "look_up" and len(entries := op.payload(Contents).entries) > LARGEST_LUT_TABLE:
        return entries.tobytes(), op.format
    return None


def _copy_of_table(m: Module, op: Op, ports: int, write: data.View | None = None) -> list[tuple[Value, Value]]:
    """Returns each port's address and result."""
    if op.kind == "look_up" and op.by_term and ports > 1 and len(op.payload(Contents).entries) <= DEEPEST_BANK:
        return _bank_of_entries(m, op)
    if op.kind == "look_up":
        m.submodules[f"table{op.number}"] = rom = Rom(op.payload(Contents).entries, ports)
        return list(zip(rom.index, rom.entry, strict=True))
    m.submodules[f"cells{op.number}"] = cells = CellMemory(op.payload(Cell).table, ports, writable=write is not None)
    if write is not None:
        m.d.comb += cells.write.eq(write)
    return list(zip(cells.address, cells.code, strict=True))


def _bank_of_entries(m: Module, op: Op) -> list[tuple[Value, Value]]:
    """For a table that the slots of a sum have many copies of."""
    entries, bits = op.payload(Contents).entries, op.format.width
    codes = np.pad(entries & (2**bits - 1), (0, (1 << (len(entries) - 1).bit_length()) - len(entries)))
    m.submodules[f"table{op.number}"] = bank = Bank(codes, bits, PORTS, writable=False)
    read = (padded(m, code, "entry", built=bank.latency, stated=MEMORY_READ_CLOCKS) for code in bank.code)
    return list(zip(bank.address, read, strict=True))


def read_alone(m: Module, op: Op, address: Value) -> Value:
    """From a copy of a constant table that serves no other read."""
    ((port, result),) = _copy_of_table(m, op, 1)
    m.d.comb += port.eq(address)
    return result


class Pool:
    """For a program that is built `lanes` times, in lockstep. `memories` is an input of `memories_signature`.

    Each copy of a table serves two reads. Whatever is written to the copies passes from group to group of them through
    registers, as the reads do.
    """

    def __init__(
        self, m: Module, design: Design, program: Program, memories: wiring.PureInterface | None = None, lanes: int = 1
    ) -> None:
        self._m, self._design, self._program = m, design, program
        self._memories: Any = memories
        self._keys = {op: table_key(op) for op in program.slots}
        self._unserved = Counter[Hashable]()
        for op, key in self._keys.items():
            self._unserved[key] += lanes if op.by_particle else 1
        self._copies = Counter[Hashable]()
        self._free_ports: dict[Hashable, list[tuple[Value, Value]]] = {}
        self._common: dict[Op, Value] = {}
        self._relays: dict[Hashable, list[data.View]] = {}

    @property
    def pixels(self) -> wiring.PureInterface:
        return wiring.flipped(self._memories.pixels)

    @property
    def spares_ram(self) -> bool:
        """Whether the program makes its Gaussian draws from LUTs. The one that serves only the start may."""
        datapath = self._design.datapath
        reads_tables = any(op.by_term and op.kind == "cell" for op in datapath.weight.slots)
        copies = reads_tables * datapath.slots * datapath.lanes / PORTS
        return self._program is datapath.start and copies > _MANY_COPIES

    def once(self, op: Op, build: Callable[[], Value]) -> Value:
        """The result of an operation that does not depend on a particle, which only the first lane builds."""
        if op not in self._common:
            self._common[op] = result = Signal(shape_of(op.format), name=f"common{op.number}")
            self._m.d.comb += result.eq(build())
        return self._common[op]

    def read_table(self, m: Module, op: Op, address: Value) -> Value:
        key = self._keys[op]
        if not self._free_ports.get(key):
            is_loadable = op.kind == "cell" and op.payload(Cell).table.name and self._design.system.live
            ports = min(self._unserved[key], PORTS) if key else 1
            self._free_ports[key] = _copy_of_table(m, op, ports, self._writes(op) if is_loadable else None)
        self._unserved[key] -= 1
        port, result = self._free_ports[key].pop(0)
        m.d.comb += port.eq(address)
        return result

    def read_element(self, m: Module, op: Op, position: Value, buffer: Value) -> Value:
        stored = op.payload(Stored)
        arriving = self._memories.arrivals[f"run{list(self._design.datapath.arrivals).index(stored.run)}"]
        arrival = self._relayed(stored.run, arriving, stored.slot // SLOTS_A_GROUP)
        return element_memory(m, op, arrival, position, buffer)

    def _writes(self, op: Op) -> data.View:
        """A write waits no longer than the next step takes to reach its first read."""
        key = self._keys[op]
        number = [table.name for table in self._design.system.tables].index(op.payload(Cell).table.name)
        first_read = min(slot.stage for read, slot in self._program.slots.items() if self._keys[read] == key)
        group = self._copies[key] * PORTS // SLOTS_A_GROUP
        self._copies[key] += 1
        return self._relayed(key, self._memories.writes[f"table{number}"], min(group, first_read))

    def _relayed(self, key: Hashable, source: data.View, clocks: int) -> data.View:
        relays = self._relays.setdefault(key, [source])
        while len(relays) <= clocks:
            relays.append(data.View(source.shape(), delayed(self._m, relays[-1], f"relay{len(relays)}")))
        return relays[clocks]
