"""The devices that reports are for."""

from dataclasses import dataclass

from pfgen.errors import unknown_name
from pfgen.synth.devices.resources import Resources
from pfgen.synth.families.ecp5 import ECP5
from pfgen.synth.families.family import Family
from pfgen.synth.families.ice40 import ICE40
from pfgen.synth.families.xilinx import SERIES_7, VIRTEX_5

FAMILIES = (ECP5, ICE40, SERIES_7, VIRTEX_5)


@dataclass(frozen=True)
class Target:
    name: str
    device: str
    """Its description."""
    chip: str
    """How the `device` of an Amaranth platform that has it starts."""
    family: Family
    capacity: Resources
    """As its maker rates it. Some dies have more."""
    yosys_options: tuple[str, ...] = ()
    nextpnr_device: str | None = None
    package: str | None = None
    speed: str | None = None
    aim_mhz: float | None = None
    """The rate that nextpnr aims at. A board sets this, the package and the speed grade to its own."""

    @property
    def routes(self) -> bool:
        return self.family.router is not None

    @property
    def nextpnr_options(self) -> tuple[str, ...]:
        if not (self.nextpnr_device and self.package):
            return ()
        speed = ("--speed", self.speed) if self.speed else ()
        return self.nextpnr_device, *speed, "--package", self.package, "--freq", f"{self.aim_mhz:g}"

    def yosys_script(self, source: str, top: str) -> str:
        """It stops before `check`: the passes from there only rename cells, which is slow and hides their origin."""
        reading = " ".join(["read_verilog", *(f"-D{macro}" for macro in self.family.macros), source])
        run = " ".join([self.family.yosys_pass, *self.yosys_options, "-top", top, "-run"])
        rule = self.family.memory_rule
        passes = f"{run} :map_ram\n{rule}\n{run} map_ram:check" if rule else f"{run} :check"
        # Banks of cells are mapped once each, and only then put in their places.
        return f"{reading}\n{passes}\nsetattr -mod -unset keep_hierarchy\nflatten\n"


def _ecp5(series: str, size: int) -> Target:
    """`series` is "" for the plain chip, "um" for that with SERDES, and "um5g" for the fast one."""
    luts, brams, dsps = {12: (12_144, 32, 28), 25: (24_288, 56, 28), 45: (43_848, 108, 72), 85: (83_640, 208, 156)}[
        size
    ]
    chip, speed = f"LFE5{series.upper() or 'U'}-{size}F", "8" if series == "um5g" else "6"
    return Target(
        f"ecp5{series}-{size}f",
        f"Lattice {chip}, speed grade {speed}",
        chip,
        ECP5,
        Resources(luts, luts, brams, dsps),
        nextpnr_device=f"--{series}-{size}k" if series else f"--{size}k",
        package="CABGA381",
        speed=speed,
        aim_mhz=100,
    )


def _ice40(part: str, chip: str, package: str, luts: int, brams: int, dsps: int = 0) -> Target:
    """Without `-dsp`, Yosys builds multipliers from LUTs."""
    options = ("-device", "u", "-dsp") if dsps else ("-device", part[:2])
    capacity = Resources(luts, luts, brams, dsps)
    return Target(f"ice40-{part}", f"Lattice {chip}", chip, ICE40, capacity, options, f"--{part}", package, aim_mhz=40)


def _series_7(kind: str, chip: str, luts: int, brams: int, dsps: int, name: str | None = None) -> Target:
    return Target(name or chip, f"AMD {kind} {chip.upper()}", chip, SERIES_7, Resources(luts, 2 * luts, brams, dsps))


TARGETS = {
    target.name: target
    for target in (
        *(_ecp5("", size) for size in (12, 25, 45, 85)),
        *(_ecp5(series, size) for series in ("um", "um5g") for size in (25, 45, 85)),
        _ice40("lp384", "iCE40LP384", "qn32", 384, 0),
        _ice40("lp1k", "iCE40LP1K", "qn84", 1_280, 16),
        _ice40("lp4k", "iCE40LP4K", "cm225", 3_520, 20),
        _ice40("lp8k", "iCE40LP8K", "cm225", 7_680, 32),
        _ice40("hx1k", "iCE40HX1K", "tq144", 1_280, 16),
        _ice40("hx4k", "iCE40HX4K", "tq144", 3_520, 20),
        _ice40("hx8k", "iCE40HX8K", "ct256", 7_680, 32),
        _ice40("up3k", "iCE40UP3K", "sg48", 2_800, 20, 4),
        _ice40("up5k", "iCE40UP5K", "sg48", 5_280, 30, 8),
        _ice40("u1k", "iCE5LP1K", "sg48", 1_100, 16, 2),
        _ice40("u2k", "iCE5LP2K", "sg48", 2_048, 20, 4),
        _ice40("u4k", "iCE5LP4K", "sg48", 3_520, 20, 4),
        _series_7("Artix-7", "xc7a100t", 63_400, 135, 240, name="xc7"),
        _series_7("Artix-7", "xc7a15t", 10_400, 25, 45),
        _series_7("Artix-7", "xc7a35t", 20_800, 50, 90),
        _series_7("Artix-7", "xc7a50t", 32_600, 75, 120),
        _series_7("Artix-7", "xc7a75t", 47_200, 105, 180),
        _series_7("Artix-7", "xc7a100t", 63_400, 135, 240),
        _series_7("Artix-7", "xc7a200t", 134_600, 365, 740),
        _series_7("Spartan-7", "xc7s25", 14_600, 45, 80),
        _series_7("Spartan-7", "xc7s50", 32_600, 75, 120),
        _series_7("Kintex-7", "xc7k325t", 203_800, 445, 840),
        _series_7("Zynq", "xc7z007s", 14_400, 50, 66),
        _series_7("Zynq", "xc7z010", 17_600, 60, 80),
        _series_7("Zynq", "xc7z020", 53_200, 140, 220),
        _series_7("Zynq", "xc7z030", 78_600, 265, 400),
        _series_7("Zynq", "xc7z045", 218_600, 545, 900),
        Target("xc5v", "AMD Virtex-5 XC5VSX50T", "xc5vsx50t", VIRTEX_5, Resources(32_640, 32_640, 132, 288)),
    )
}
DEFAULT_TARGET = "ecp5-85f"


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise unknown_name("target", name, TARGETS)
    return TARGETS[name]


def target_with(chip: str) -> Target | None:
    """The target for a platform's `device`, by its own name where it has two."""
    return next((target for target in reversed(TARGETS.values()) if chip.lower().startswith(target.chip.lower())), None)
