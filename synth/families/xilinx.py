"""AMD's 7 series and Virtex-5. No open tool routes them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pfgen.formats.hard_blocks import BLOCK_RAM_SHAPES
from pfgen.hdl.verilog.memories import UNPADDED_MACRO
from pfgen.synth.devices.resources import Resources
from pfgen.synth.families.fabric import DspCell, Fabric, RamCell
from pfgen.synth.families.family import CellModels, Family, Pll, PllRequest
from pfgen.synth.tools.netlist import Cell, Netlist

_OPTIONS = "-flatten -noiopad -noclkbuf -nowidelut"
_LUT_COSTS = {
    r"LUT[1-6]|INV|SRLC?16E?|SRLC32E|RAM(32|64)X1S": Resources(luts=1),
    r"RAM(32|64)X1D|RAM128X1S": Resources(luts=2),
    r"RAM(32|64)M|RAM128X1D|RAM256X1S": Resources(luts=4),
}


def _carry_luts(netlist: Netlist) -> Iterator[tuple[Cell, int]]:
    """A carry's select input can come only from a LUT, so any other signal passes through one."""
    is_lut = re.compile("|".join(_LUT_COSTS)).fullmatch
    for cell in netlist.cells:
        if cell.type == "CARRY4":
            sources = [netlist.drivers.get(bit) for bit in cell.inputs["S"] if isinstance(bit, int)]
            yield cell, sum(not (source and is_lut(source.type)) for source in sources)


def _mmcms(request: PllRequest) -> Iterator[Pll]:
    """The output is the reference × `feedback` / `divider` / `output_divider`. The limits are the slowest grade's."""
    for divider in range(1, 107):
        detector_mhz = request.reference_mhz / divider
        for feedback in range(64, 1, -1):
            vco_mhz = detector_mhz * feedback
            output_divider = min(max(round(vco_mhz / request.wanted_mhz), 2), 128)
            if 10 <= detector_mhz <= 450 and 600 <= vco_mhz <= 1200:
                settings: dict[str, str | int | float] = {
                    "p_CLKIN1_PERIOD": round(1000 / request.reference_mhz, 3),
                    "p_DIVCLK_DIVIDE": divider,
                    "p_CLKFBOUT_MULT_F": float(feedback),
                    "p_CLKOUT0_DIVIDE_F": float(output_divider),
                    "i_RST": 0,
                    "i_PWRDWN": 0,
                }
                pins = "CLKIN1", "CLKOUT0", "LOCKED", ("CLKFBOUT", "CLKFBIN")
                yield Pll(vco_mhz / output_divider, "MMCME2_BASE", settings, *pins, output_buffer="BUFG")


_HALF_SHAPES = {depth: width for depth, width in BLOCK_RAM_SHAPES.items() if width <= 18}
_WHOLE_SHAPES = {2 * depth: width for depth, width in BLOCK_RAM_SHAPES.items()}
_FABRIC = Fabric(
    lut_inputs=6,
    rams=(
        RamCell(Resources(luts=4), {32: 6, 64: 3}, price=8, price_by_width=7),
        RamCell(Resources(luts=4), {32: 2, 64: 1}, price=7, price_by_width=7, read_ports=3),
        RamCell(Resources(luts=4), {128: 1}, price=8, price_by_width=8),
        RamCell(Resources(brams=0.5), _HALF_SHAPES, price=129, read_ports=0, shared_ports=2, byte=9),
        RamCell(Resources(brams=1), _WHOLE_SHAPES, price=257, read_ports=0, shared_ports=2, byte=9),
        RamCell(Resources(brams=0.5), {512: 36}, price=129, byte=9),
        RamCell(Resources(brams=1), {512: 72}, price=257, byte=9),
    ),
    dsp=DspCell(25, 18, least_product=9, is_signed=True),
    slack=0.88,
    comparison_luts=0.6,
    sums_take_logic=True,
    shift_register=32,
)

SERIES_7 = Family(
    name="7-series",
    chips=r"xc7.*",
    yosys_pass=f"synth_xilinx -family xc7 {_OPTIONS}",
    macros=(UNPADDED_MACRO,),
    costs={
        **_LUT_COSTS,
        r"FD[RSCP]\w*|LD[CP]\w*": Resources(ffs=1),
        r"RAMB36\w*": Resources(brams=1),
        r"RAMB18\w*": Resources(brams=0.5),
        r"DSP48E1?": Resources(dsps=1),
        r"MUXF[78]|CARRY4|GND|VCC": Resources(),
    },
    fabric=_FABRIC,
    carry_luts=_carry_luts,
    plls=_mmcms,
    models=CellModels("xilinx/cells_sim.v", "series_7.v"),
)

VIRTEX_5 = replace(
    SERIES_7,
    name="Virtex-5",
    chips=r"xc5v.*",
    yosys_pass=f"synth_xilinx -family xc5v {_OPTIONS}",
    plls=None,
    models=None,
)
