"""What each kind of cell takes of a device."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache

from pfgen.errors import CheckFailed
from pfgen.synth.devices.resources import Resources
from pfgen.synth.tools.netlist import Cell, Netlist

_COSTS = {
    r"LUT[1-6]|INV|SB_LUT4|SRLC?16E?|SRLC32E|RAM(32|64)X1S": Resources(luts=1),
    r"CCU2C|RAM(32|64)X1D|RAM128X1S": Resources(luts=2),
    r"RAM(32|64)M|RAM128X1D|RAM256X1S": Resources(luts=4),
    # Four LUTs hold the bits, and the write port takes two more.
    r"TRELLIS_DPR16X4": Resources(luts=6),
    r"TRELLIS_FF|SB_DFF\w*|FD[RSCP]\w*|LD[CP]\w*": Resources(ffs=1),
    r"DP16KD|PDPW16KD|SB_RAM40_4K\w*|RAMB36\w*": Resources(brams=1),
    r"RAMB18\w*": Resources(brams=0.5),
    r"MULT18X18D|SB_MAC16|DSP48E1?": Resources(dsps=1),
    r"PFUMX|L6MUX21|MUXF[78]|SB_CARRY|CARRY4|VLO|VHI|GND|VCC": Resources(),
    # A board's pins and its power-on reset.
    r"SB_IO|SB_GB_IO|TRELLIS_IO|IB|OBZ|SGSR": Resources(),
}


def cell_costs(netlist: Netlist) -> Iterator[tuple[Cell, Resources]]:
    """Every cell and its cost, with the LUTs that a carry chain occupies although the netlist does not show them."""
    partners = Counter((*cell.inputs["I1"], *cell.inputs["I2"]) for cell in netlist.cells if cell.type == "SB_LUT4")
    for cell in netlist.cells:
        if cell.type == "SB_CARRY":
            # An iCE40 carry shares a logic cell only with a LUT that has the same two inputs.
            operands = (*cell.inputs["I0"], *cell.inputs["I1"])
            partners[operands] -= 1
            yield cell, Resources(luts=int(partners[operands] < 0))
        elif cell.type == "CARRY4":
            # A Xilinx carry's select input can come only from a LUT, so any other signal passes through one.
            sources = [netlist.drivers.get(bit) for bit in cell.inputs["S"] if isinstance(bit, int)]
            yield cell, Resources(luts=sum(not (source and _cost(source.type).luts) for source in sources))
        else:
            yield cell, _cost(cell.type)


@cache
def _cost(cell_type: str) -> Resources:
    for pattern, cost in _COSTS.items():
        if re.fullmatch(pattern, cell_type):
            return cost
    raise CheckFailed(f"Yosys made a {cell_type} cell, whose size pfgen does not know. Use the `synth` extra's Yosys.")
