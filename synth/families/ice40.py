"""Lattice iCE40."""

import bisect
from collections import Counter
from collections.abc import Iterator

from pfgen.synth.devices.resources import Resources
from pfgen.synth.families.fabric import DspCell, Fabric, RamCell
from pfgen.synth.families.family import CellModels, Family, Pll, PllRequest, Router
from pfgen.synth.tools.netlist import Cell, Netlist
from pfgen.synth.tools.timing import HardBlock

MULTIPLIER_NS = 8.9
"""The slowest way through a DSP block, in Project IceStorm's timing tables."""

_PLL_PADS = {("SG48", "35")}
"""Pins that share their input with the device's only PLL, which must then take them directly."""
_FILTER_RANGES_MHZ = (17, 26, 44, 66, 101)


def _carry_luts(netlist: Netlist) -> Iterator[tuple[Cell, int]]:
    """A carry shares a logic cell only with a LUT that has the same two inputs."""
    partners = Counter((*cell.inputs["I1"], *cell.inputs["I2"]) for cell in netlist.cells if cell.type == "SB_LUT4")
    for cell in netlist.cells:
        if cell.type == "SB_CARRY":
            operands = (*cell.inputs["I0"], *cell.inputs["I1"])
            partners[operands] -= 1
            yield cell, int(partners[operands] < 0)


def _multiplier(cell: Cell) -> HardBlock | None:
    """Each stretch of a DSP block between its pins and its registers is charged the whole block's delay."""
    if cell.type != "SB_MAC16":
        return None
    accumulator, product = 1, 3
    holds_product = cell.number("PIPELINE_16x16_MULT_REG2")
    registered_selects = (accumulator, product) if holds_product else (accumulator,)
    halves = {"BOTOUTPUT_SELECT": range(16), "TOPOUTPUT_SELECT": range(16, 32)}
    registered_halves = [bits for select, bits in halves.items() if cell.number(select) in registered_selects]
    return HardBlock(
        MULTIPLIER_NS,
        inputs=frozenset("ABCD"),
        registered_inputs=frozenset(port for port in "ABCD" if cell.number(f"{port}_REG")),
        pipelined_inputs=frozenset("AB" if holds_product or cell.number("PIPELINE_16x16_MULT_REG1") else ""),
        registered_outputs=frozenset(f"O_{bit}" for bits in registered_halves for bit in bits),
    )


def _plls(request: PllRequest) -> Iterator[Pll]:
    """The output is the reference × `feedback` / `divider` / 2 ** `shift`."""
    takes_pad = (request.package.upper(), request.pin) in _PLL_PADS
    cell, reference = ("SB_PLL40_PAD", "PACKAGEPIN") if takes_pad else ("SB_PLL40_CORE", "REFERENCECLK")
    for divider in range(1, 17):
        detector_mhz = request.reference_mhz / divider
        if detector_mhz < 10 or request.reference_mhz > 133:
            return
        feedbacks = [feedback for feedback in range(1, 129) if 533 <= detector_mhz * feedback <= 1066]
        for feedback in feedbacks:
            for shift in range(1, 7):
                mhz = detector_mhz * feedback / 2**shift
                settings: dict[str, str | int | float] = {
                    "p_FEEDBACK_PATH": "SIMPLE",
                    "p_DIVR": divider - 1,
                    "p_DIVF": feedback - 1,
                    "p_DIVQ": shift,
                    "p_FILTER_RANGE": 1 + bisect.bisect(_FILTER_RANGES_MHZ, detector_mhz),
                    "i_RESETB": 1,
                    "i_BYPASS": 0,
                }
                if 16 <= mhz <= 275:
                    yield Pll(mhz, cell, settings, reference, "PLLOUTGLOBAL", "LOCK", takes_pad=takes_pad)


_FABRIC = Fabric(
    lut_inputs=4,
    rams=(
        RamCell(Resources(brams=1), {256: 16}, price=64, byte=1),
        RamCell(Resources(brams=1), {512: 8, 1024: 4, 2048: 2}, price=64),
    ),
    dsp=DspCell(16, 16, least_product=11),
    slack=1.08,
    comparison_luts=1.0,
    subtracts=False,
    rows_in_logic=8,
)

ICE40 = Family(
    name="iCE40",
    chips=r"iCE(40|5).*",
    yosys_pass="synth_ice40",
    macros=(),
    costs={
        r"SB_LUT4": Resources(luts=1),
        r"SB_DFF\w*": Resources(ffs=1),
        r"SB_RAM40_4K\w*": Resources(brams=1),
        r"SB_MAC16": Resources(dsps=1),
        r"SB_CARRY": Resources(),
        # A board's pins and clock.
        r"SB_IO|SB_GB_IO|SB_[HL]FOSC|SB_PLL40_\w+": Resources(),
    },
    fabric=_FABRIC,
    # Block RAM runs out first, and Yosys would spend a block on each 16 bits of a memory of 8 words.
    memory_rule=f'setattr -set ram_style "logic" t:$mem_v2 r:SIZE<={_FABRIC.rows_in_logic} %i',
    carry_luts=_carry_luts,
    router=Router(
        program="nextpnr-ice40",
        constraints_format="pcf",
        configuration_option="--asc",
        package_name=str.lower,
        logic_cell="ICESTORM_LC",
        packer="icepack",
        bitstream_suffix=".bin",
        untimed_block=_multiplier,
    ),
    plls=_plls,
    models=CellModels("ice40/cells_sim.v", "ice40.v", macros=("NO_ICE40_DEFAULT_ASSIGNMENTS",)),
)
