"""A flattened Yosys netlist, and which instance of the source each of its cells came from.

Registers, carry chains, multipliers and memories go to the instance that declares them. Logic is merged across borders,
so a LUT goes to the instance that it mostly feeds, and a block with no register of its own is counted with its reader.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

Bit = int | str
"""A net's number, or a constant such as "0"."""

_SOURCE_SPAN = re.compile(r"design\.v:(\d+)\.\d+-(\d+)")


@dataclass(frozen=True, eq=False)
class Cell:
    name: str
    type: str
    inputs: dict[str, list[Bit]]
    outputs: dict[str, list[Bit]]
    source: str
    parameters: dict[str, str]
    """As Yosys writes them: a number is binary, and a text that could pass for one ends with a space."""

    def number(self, parameter: str) -> int:
        return int(self.parameters.get(parameter, "0"), 2)

    def input_nets(self) -> Iterator[int]:
        return (bit for bits in self.inputs.values() for bit in bits if isinstance(bit, int))

    def output_nets(self) -> Iterator[int]:
        return (bit for bits in self.outputs.values() for bit in bits if isinstance(bit, int))


class Netlist:
    """One module of Yosys's JSON, synthesised from `design.v`. Instances are dotted paths; the top is ""."""

    def __init__(self, module: dict[str, Any]) -> None:
        self.module = module
        self.cells = [_cell(name, cell) for name, cell in module["cells"].items() if cell["type"] != "$scopeinfo"]
        self.drivers = {net: cell for cell in self.cells for net in cell.output_nets()}
        self._scopes = {
            name: cell["attributes"].get("module_src", "")
            for name, cell in module["cells"].items()
            if cell["type"] == "$scopeinfo"
        }

    @cached_property
    def owners(self) -> dict[Cell, str]:
        """Each cell's instance.

        Registers, carry chains, multipliers and memories remember where they were written. Technology mapping
        makes LUTs anew, across module borders, so a LUT goes to the instance that it mostly feeds.
        """
        owners = {cell: path for cell in self.cells if (path := self._written_in(cell)) is not None}
        frontier = list(owners)
        while frontier:
            votes: defaultdict[Cell, Counter[str]] = defaultdict(Counter)
            for cell in frontier:
                for net in cell.input_nets():
                    if (driver := self.drivers.get(net)) and driver not in owners:
                        votes[driver][owners[cell]] += 1
            owners.update({cell: count.most_common(1)[0][0] for cell, count in votes.items()})
            frontier = list(votes)
        return {cell: owners.get(cell, "") for cell in self.cells}

    def for_routing(self, pins: bool = False) -> dict[str, Any]:
        """The netlist for nextpnr, with each cell named `INDEX:LABEL:`. Without `pins`, the clock is its only port."""
        cells = {
            f"{index}:{self._label(cell)}:": self.module["cells"][cell.name] for index, cell in enumerate(self.cells)
        }
        ports = {
            name: port
            for name, port in self.module["ports"].items()
            if pins or (name.endswith(("clk", "clock")) and port["direction"] == "input")
        }
        return {"modules": {"top": {**self.module, "ports": ports, "cells": cells}}}

    def _written_in(self, cell: Cell) -> str | None:
        if not cell.name.startswith("$") and (path := self._scope_of(cell.name)):
            return path
        if "LUT" in cell.type:
            return None
        lines = [int(first) for first, _ in _SOURCE_SPAN.findall(cell.source)]
        if not lines:
            return None if cell.name.startswith("$") else ""
        return self._instance_by_line.get(lines[0], "")

    def _scope_of(self, name: str) -> str:
        while name and name not in self._scopes:
            name = name.rpartition(".")[0]
        return name

    def _label(self, cell: Cell) -> str:
        """The signal that the cell drives, as its own instance or else its reader names it; failing that, its type."""
        owner = self.owners[cell]
        if not cell.name.startswith("$"):
            return re.sub(r"(\.\d+)+$", "", cell.name)
        name = next((self._net_names[net] for net in cell.output_nets() if net in self._net_names), None)
        if name is None:
            return f"{owner} ({cell.type})".lstrip()
        return name if self._scope_of(name) == owner else f"{owner} > {name}".lstrip()

    @cached_property
    def _instance_by_line(self) -> dict[int, str]:
        """Amaranth writes a module for each instance. In other Verilog, one instance stands for all of its module."""
        return {
            line: path
            for path, source in self._scopes.items()
            for first, last in _SOURCE_SPAN.findall(source)[:1]
            for line in range(int(first), int(last) + 1)
        }

    @cached_property
    def _net_names(self) -> dict[Bit, str]:
        return {
            bit: name
            for name, net in self.module["netnames"].items()
            if not net["hide_name"] and not re.search(r"(^|\.)(\$|_\d+_$)", name)
            for bit in net["bits"]
        }


def _cell(name: str, cell: dict[str, Any]) -> Cell:
    directions = cell.get("port_directions", {})
    outputs = {port: bits for port, bits in cell["connections"].items() if directions.get(port) == "output"}
    inputs = {port: bits for port, bits in cell["connections"].items() if port not in outputs}
    return Cell(name, cell["type"], inputs, outputs, cell["attributes"].get("src", ""), cell["parameters"])
