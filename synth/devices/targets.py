"""The devices that reports are for, and how the tools are run for each."""

from dataclasses import dataclass, replace
from typing import Literal

from pfgen.errors import unknown_name
from pfgen.support.escaping import ECP5_MACRO
from pfgen.synth.devices.resources import Resources

Family = Literal["ecp5", "ice40", "xilinx"]


@dataclass(frozen=True)
class Target:
    name: str
    device: str
    family: Family
    capacity: Resources
    yosys_pass: str
    nextpnr_options: tuple[str, ...] = ()
    macros: tuple[str, ...] = ()

    @property
    def routes(self) -> bool:
        return bool(self.nextpnr_options)

    def yosys_script(self, source: str, top: str) -> str:
        """It stops before `check`: the passes from there only rename cells, which is slow and hides their origin."""
        reading = " ".join(["read_verilog", *(f"-D{macro}" for macro in self.macros), source])
        return f"{reading}\n{self.yosys_pass} -top {top} -run :check\n"

    def clocked_at(self, mhz: float) -> "Target":
        """The same device, with another rate for nextpnr to aim at."""
        options = list(self.nextpnr_options)
        options[options.index("--freq") + 1] = f"{mhz:g}"
        return replace(self, nextpnr_options=tuple(options))


TARGETS = {
    target.name: target
    for target in (
        Target(
            "ecp5-85f",
            "Lattice LFE5U-85F, speed grade 6",
            "ecp5",
            Resources(luts=83_640, ffs=83_640, brams=208, dsps=156),
            "synth_ecp5 -nowidelut",
            ("--85k", "--speed", "6", "--package", "CABGA381", "--freq", "100"),
            (ECP5_MACRO,),
        ),
        Target(
            "ice40-up5k",
            "Lattice iCE40UP5K",
            "ice40",
            Resources(luts=5_280, ffs=5_280, brams=30, dsps=8),
            "synth_ice40 -device u -dsp",
            ("--up5k", "--package", "sg48", "--freq", "40"),
        ),
        Target(
            "xc7",
            "AMD Artix-7 XC7A100T",
            "xilinx",
            Resources(luts=63_400, ffs=126_800, brams=135, dsps=240),
            "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -nowidelut",
        ),
        Target(
            "xc5v",
            "AMD Virtex-5 XC5VSX50T",
            "xilinx",
            Resources(luts=32_640, ffs=32_640, brams=132, dsps=288),
            "synth_xilinx -family xc5v -flatten -noiopad -noclkbuf -nowidelut",
        ),
    )
}
DEFAULT_TARGET = "ecp5-85f"


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise unknown_name("target", name, TARGETS)
    return TARGETS[name]
