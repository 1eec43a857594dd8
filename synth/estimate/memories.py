"""Chooses how a memory is built, by the same prices as Yosys's `memory_libmap`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pfgen.synth.devices.resources import Resources
from pfgen.synth.families.fabric import Fabric, RamCell

_PRICE_OF_A_BIT, _PRICE_OF_A_CONSTANT_BIT, _PRICE_OF_A_MULTIPLEXER = 1.0, 1 / 16, 0.5


@dataclass(frozen=True)
class Memory:
    depth: int
    width: int
    reads: int
    writes: int
    shared_ports: int
    """Write ports that have a read port's address, and so may be one port with it."""
    is_clocked: bool
    """Whether every read takes a clock."""
    style: str | None
    """Its `ram_style` or `rom_style`."""

    def cost(self, fabric: Fabric) -> Resources:
        if not self.width:
            return Resources()
        in_logic = self._in_logic(fabric)
        if self.style == "logic" or self.depth <= fabric.rows_in_logic:
            return in_logic[1]
        choices = [choice for cell in fabric.rams if self._suits(cell) for choice in self._in_cells(cell, fabric)]
        return min(choices if self.style and choices else [in_logic, *choices], key=lambda choice: choice[0])[1]

    def _suits(self, cell: RamCell) -> bool:
        if cell.size.brams:
            return self.is_clocked and self.style in (None, "block")
        return self.writes == 1 and self.style in (None, "distributed")

    def _in_logic(self, fabric: Fabric) -> tuple[float, Resources]:
        bits, outputs = self.depth * self.width, self.reads * self.width
        registers = outputs * self.is_clocked
        if not self.writes:
            pages = math.ceil(self.depth / 2**fabric.lut_inputs)
            luts = outputs * (pages + fabric.multiplexer_luts(pages)) * fabric.table_density
            return bits * _PRICE_OF_A_CONSTANT_BIT, Resources(round(luts), registers)
        luts = outputs * fabric.multiplexer_luts(self.depth) + self.depth * self.writes + bits * (self.writes - 1)
        return bits * _PRICE_OF_A_BIT, Resources(round(luts), bits + registers)

    def _in_cells(self, cell: RamCell, fabric: Fabric) -> Iterator[tuple[float, Resources]]:
        """For each shape of the cell. Reads that it has no port for take further copies."""
        shared = self.shared_ports if cell.shared_ports else 0
        free = cell.read_ports + cell.shared_ports - (self.writes - shared if cell.shared_ports else 0)
        if free < 1 or self.writes > max(cell.shared_ports, 1):
            return
        copies = math.ceil(self.reads / free)
        for depth, width in cell.shapes.items():
            pages = math.ceil(self.depth / depth)
            # Pages lie side by side in a cell too, if each can be written alone.
            lane = 1 if not self.writes else min(cell.byte or width, width)
            cells = math.ceil(pages * math.ceil(self.width / lane) / (width // lane))
            used = min(self.width / (cells / pages * width), 1)
            price = cells * copies * (cell.price - cell.price_by_width * (1 - used))
            price += _PRICE_OF_A_MULTIPLEXER * (
                (pages - 1) * self.width * self.reads + pages * self.writes * (pages > 1)
            )
            luts = self.reads * self.width * fabric.multiplexer_luts(pages) + pages * self.writes * (pages > 1)
            held = (pages - 1).bit_length() if cell.size.brams else self.width * self.is_clocked
            yield price, cell.size * (cells * copies) + Resources(round(luts), held * self.reads)
