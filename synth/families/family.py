"""What a family's record holds."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from pfgen.errors import CheckFailed
from pfgen.synth.devices.resources import Resources
from pfgen.synth.families.fabric import Fabric
from pfgen.synth.tools.netlist import Cell, Netlist
from pfgen.synth.tools.timing import HardBlock


@dataclass(frozen=True)
class Router:
    """A nextpnr, and the packer that turns its result into a bitstream."""

    program: str
    constraints_format: str
    """The suffix of the file of pins, which is also the option that takes it."""
    configuration_option: str
    package_name: Callable[[str], str]
    """nextpnr's name for a package, from Amaranth's."""
    logic_cell: str
    """What nextpnr counts LUTs in."""
    packer: str
    bitstream_suffix: str
    packer_options: tuple[str, ...] = ()
    packs_svf: bool = False
    has_static_placer: bool = False
    untimed_block: Callable[[Cell], HardBlock | None] | None = None
    """The timing of a cell that nextpnr follows no path through."""


@dataclass(frozen=True)
class Pll:
    """A PLL's cell, set up to give `mhz`, and the names of its pins."""

    mhz: float
    cell: str
    settings: Mapping[str, str | int | float]
    """Its parameters, attributes and constant inputs, named as Amaranth's `Instance` takes them."""
    reference: str
    output: str
    locked: str
    feedback: tuple[str, str] | None = None
    """An output, and the input that it must drive."""
    output_buffer: str | None = None
    takes_pad: bool = False
    """Whether `reference` is the package's pin itself, with no input buffer."""


@dataclass(frozen=True)
class PllRequest:
    reference_mhz: float
    wanted_mhz: float
    package: str
    pin: str
    """The oscillator's."""


@dataclass(frozen=True)
class CellModels:
    """The Verilog that simulates a netlist's cells."""

    library: str
    """A file in Yosys's data folder."""
    hard_blocks: str
    """A file in sim/netlist, with the cells that the library leaves empty."""
    macros: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    chips: str
    """A pattern for the `device` of its Amaranth platforms."""
    yosys_pass: str
    macros: tuple[str, ...]
    """Defined for the exported Verilog, to choose its multiplier and whether its tables are padded."""
    costs: Mapping[str, Resources]
    """What a cell takes of a device, by a pattern for its type."""
    fabric: Fabric
    memory_rule: str | None = None
    """A Yosys command to run just before memories are mapped."""
    carry_luts: Callable[[Netlist], Iterable[tuple[Cell, int]]] = lambda netlist: ()
    """The LUTs that each carry cell occupies although the netlist does not show them."""
    router: Router | None = None
    plls: Callable[[PllRequest], Iterable[Pll]] | None = None
    """The legal settings near a rate. Of two that are as near, the better comes first."""
    models: CellModels | None = None

    def cell_costs(self, netlist: Netlist) -> Iterator[tuple[Cell, Resources]]:
        yield from ((cell, _cost(self, cell.type)) for cell in netlist.cells)
        yield from ((cell, Resources(luts=luts)) for cell, luts in self.carry_luts(netlist))


@cache
def _cost(family: Family, cell_type: str) -> Resources:
    for pattern, cost in family.costs.items():
        if re.fullmatch(pattern, cell_type):
            return cost
    raise CheckFailed(f"Yosys made a {cell_type} cell, whose size pfgen does not know. Use the `synth` extra's Yosys.")
