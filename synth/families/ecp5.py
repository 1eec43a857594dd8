"""Lattice ECP5."""

from collections.abc import Iterator

from pfgen.formats.hard_blocks import BLOCK_RAM_SHAPES
from pfgen.support.escaping import ECP5_MACRO
from pfgen.synth.devices.resources import Resources
from pfgen.synth.families.fabric import DspCell, Fabric, RamCell
from pfgen.synth.families.family import CellModels, Family, Pll, PllRequest, Router

_VCO_MHZ = 600
"""The middle of its range, which is 400 to 800."""


def _plls(request: PllRequest) -> Iterator[Pll]:
    """The output is its own feedback, so it is the reference × `feedback` / `divider`."""
    if not 8 <= request.reference_mhz <= 400:
        return
    for divider in range(1, 129):
        detector_mhz = request.reference_mhz / divider
        feedback = min(max(round(request.wanted_mhz / detector_mhz), 1), 80)
        mhz = detector_mhz * feedback
        output_divider = min(round(_VCO_MHZ / mhz), 128)
        if detector_mhz >= 3.125 and mhz <= 400 and 400 <= mhz * output_divider <= 800:
            settings: dict[str, str | int | float] = {
                "p_CLKI_DIV": divider,
                "p_CLKFB_DIV": feedback,
                "p_CLKOP_DIV": output_divider,
                "p_CLKOP_CPHASE": output_divider - 1,
                "p_CLKOP_ENABLE": "ENABLED",
                "p_FEEDBK_PATH": "CLKOP",
                # The loop filter that Project Trellis's ecppll chooses.
                "a_ICP_CURRENT": "12",
                "a_LPF_RESISTOR": "8",
                "a_MFG_ENABLE_FILTEROPAMP": "1",
                "a_MFG_GMCREF_SEL": "2",
                **dict.fromkeys(["i_RST", "i_STDBY", "i_PHASESEL0", "i_PHASESEL1", "i_PLLWAKESYNC", "i_ENCLKOP"], 0),
                **dict.fromkeys(["i_PHASEDIR", "i_PHASESTEP", "i_PHASELOADREG"], 1),
            }
            yield Pll(mhz, "EHXPLLL", settings, "CLKI", "CLKOP", "LOCK", feedback=("CLKOP", "CLKFB"))


_TWO_PORT_SHAPES = {depth: width for depth, width in BLOCK_RAM_SHAPES.items() if width <= 18}
_FABRIC = Fabric(
    lut_inputs=4,
    rams=(
        RamCell(Resources(luts=6), {16: 4}, price=4),
        RamCell(Resources(brams=1), _TWO_PORT_SHAPES, price=128, read_ports=0, shared_ports=2, byte=9),
        RamCell(Resources(brams=1), {512: 36}, price=128, byte=9),
    ),
    dsp=DspCell(18, 18, least_product=4, is_instantiated=True),
    slack=1.0,
    comparison_luts=1.0,
)

ECP5 = Family(
    name="ECP5",
    chips=r"LFE5.*",
    yosys_pass="synth_ecp5 -nowidelut",
    macros=(ECP5_MACRO,),
    costs={
        r"LUT4|INV": Resources(luts=1),
        r"CCU2C": Resources(luts=2),
        # Four LUTs hold the bits, and the write port takes two more.
        r"TRELLIS_DPR16X4": Resources(luts=6),
        r"TRELLIS_FF": Resources(ffs=1),
        r"DP16KD|PDPW16KD": Resources(brams=1),
        r"MULT18X18D": Resources(dsps=1),
        r"PFUMX|L6MUX21|VLO|VHI": Resources(),
        # A board's pins, clock and power-on reset.
        r"TRELLIS_IO|IB|OBZ|SGSR|OSCG|EHXPLLL": Resources(),
    },
    fabric=_FABRIC,
    router=Router(
        program="nextpnr-ecp5",
        constraints_format="lpf",
        configuration_option="--textcfg",
        package_name=lambda package: package.replace("BG", "CABGA").replace("MG", "CSFBGA"),
        logic_cell="TRELLIS_COMB",
        packer="ecppack",
        bitstream_suffix=".bit",
        packer_options=("--compress",),
        packs_svf=True,
        has_static_placer=True,
    ),
    plls=_plls,
    models=CellModels("ecp5/cells_sim.v", "ecp5.v"),
)
