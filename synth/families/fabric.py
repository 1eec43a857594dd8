"""What an estimate needs to know of a family's logic, memories and multipliers, and of how Yosys uses them."""

from collections.abc import Mapping
from dataclasses import dataclass

from pfgen.synth.devices.resources import Resources


@dataclass(frozen=True)
class RamCell:
    """As in Yosys's library for the family."""

    size: Resources
    shapes: Mapping[int, int]
    """Its width at each depth."""
    price: float
    """Yosys builds a memory in the cheapest way. A flip-flop's price is 1."""
    price_by_width: float = 0
    """The part of the price that falls with the share of the width that is used."""
    read_ports: int = 1
    shared_ports: int = 0
    """Ports that can both read and write. Without any, it has one write port."""
    byte: int | None = None
    """The fewest bits that can be written alone."""


@dataclass(frozen=True)
class DspCell:
    wide: int
    narrow: int
    least_product: int
    """Yosys builds a product with fewer bits from LUTs."""
    is_signed: bool = False
    """Whether an unsigned operand takes a further bit."""
    is_instantiated: bool = False
    """Whether the exported Verilog names the cell for every `Multiplier`."""


@dataclass(frozen=True)
class Fabric:
    lut_inputs: int
    rams: tuple[RamCell, ...]
    dsp: DspCell | None
    slack: float
    """Yosys's LUTs of logic for each of those in a greedy cover. This and `comparison_luts` are all that is fitted."""
    comparison_luts: float
    """For each place of a comparison."""
    table_density: float = 0.7
    """The share of a table's LUTs that are left, as its top bits are simple."""
    sums_take_logic: bool = False
    """Whether an adder's LUT can also hold the logic that makes one of its operands."""
    subtracts: bool = True
    """Whether a carry chain can invert an operand."""
    shift_register: int = 0
    """How many flip-flops in a row one LUT can stand for."""
    rows_in_logic: int = 0
    """A memory of up to this many rows is made of flip-flops."""

    def multiplexer_luts(self, items: int) -> float:
        """For one bit. Four items take one LUT of six inputs, or two of four."""
        if items <= 2:
            return items - 1
        return max((items - 1) * (1 / 3 if self.lut_inputs == 6 else 3 / 4), 1)
