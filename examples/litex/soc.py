"""A LiteX SoC whose RISC-V processor runs a particle filter through the C driver, in simulation.

`./run bench litex_soc` installs what this needs, and runs it. By hand, it needs Verilator, pfgen[litex], ziglang (a C
compiler for RISC-V) and pythondata-cpu-vexriscv; then `python soc.py FOLDER` builds in that folder.
"""

import contextlib
import logging
import math
import subprocess
import sys
from pathlib import Path

from litex.build.generic_platform import GenericPlatform, Pins, Subsignal
from litex.build.io import CRG
from litex.soc.integration import export
from litex.soc.integration.common import get_mem_data
from litex.soc.integration.soc_core import SoCCore

import pfgen as pf
from pfgen.golden.exact.control import GoldenControl
from pfgen.interface.registers import WORD, Command
from pfgen.soc.litex import add_filter

HERE = Path(__file__).resolve().parent
STEPS, SEED, LATER_Q = 50, 7, 16.0
PRINTED = ("x", "x_sd", "ess", "log_likelihood", "flags")

design = pf.Design("growth", particles=128, lanes=1, control="cpu")


def build_soc() -> SoCCore:
    widths = {"valid": 1, "ready": 1, "data": 8}
    serial = [Subsignal(f"{end}_{name}", Pins(bits)) for end in ("source", "sink") for name, bits in widths.items()]
    platform = GenericPlatform("simulation", [("sys_clk", 0, Pins(1)), ("serial", 0, *serial)], name="soc")
    soc = SoCCore(platform, 100e6, cpu_variant="minimal", integrated_rom_size=0x2000, uart_name="sim", with_timer=False)
    soc.crg = CRG(platform.request("sys_clk"))

    add_filter(soc, design, "tracker", output="tracker")

    soc.finalize()
    return soc


def compile_firmware(soc: SoCCore, packets: list[tuple[int, ...]]) -> None:
    """LiteX's own Builder writes the same headers, but would also build its BIOS, which this firmware does without."""
    codes = [design.input_packet.unpack(fields) for (fields,) in packets]
    headers = {
        "generated/mem.h": export.get_mem_header(soc.mem_regions),
        "generated/soc.h": export.get_soc_header(soc.constants, with_access_functions=False),
        "generated/csr.h": export.get_csr_header(soc.csr_regions, soc.constants, with_access_functions=False),
        "generated/regions.ld": export.get_linker_regions(soc.mem_regions),
        "readings.h": f"enum {{ STEPS = {STEPS}, SEED = {SEED}, LATER_Q = {later_q_code()} }};\n"
        f"static const int readings[] = {{{', '.join(str(step['y']) for step in codes)}}};\n"
        f"static const char observed[] = {{{', '.join(str(step['present']) for step in codes)}}};\n",
    }
    Path("generated").mkdir(exist_ok=True)
    for name, text in headers.items():
        Path(name).write_text(text)

    zig = [sys.executable, "-m", "ziglang"]
    target = ["-target", "riscv32-freestanding", "-mcpu=generic_rv32+zicsr", "-ffreestanding"]
    flags = ["-Os", "-Wall", "-Wextra", "-Werror", "-I.", "-Itracker"]
    subprocess.run([*zig, "cc", *target, *flags, "-c", HERE / "firmware.c", "-o", "firmware.o"], check=True)
    link = ["ld.lld", "-T", HERE / "firmware.ld", "--oformat=binary", "firmware.o", "-o", "firmware.bin"]
    subprocess.run([*zig, *link], check=True)


def simulate(soc: SoCCore) -> str:
    """What the firmware prints."""
    soc.init_rom("rom", get_mem_data("firmware.bin", endianness="little"))
    soc.platform.finalize(fragment := soc.get_fragment())
    soc.platform.get_verilog(fragment, name="soc", regular_comb=False).write("soc.v")
    sources = [HERE / "bench.v", "soc.v", *(path for path, *_ in soc.platform.sources)]
    quick_build = ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--output-split", "0", "-MAKEFLAGS", "OPT_FAST=-O0"]
    subprocess.run(["verilator", "--binary", "--top", "bench", *quick_build, *sources], check=True, stdout=sys.stderr)
    return subprocess.run(["obj_dir/Vbench"], check=True, stdout=subprocess.PIPE, text=True).stdout


def later_q_code() -> int:
    return design.datapath.tunables["q"].encode(LATER_Q)


def golden_lines(packets: list[tuple[int, ...]]) -> list[str]:
    """What the firmware must print, from the bit-exact model."""
    golden, lines = GoldenControl(design), []
    golden.write(golden.registers.seed.address, SEED)
    golden.write(golden.registers.command.address, Command.RESTART)
    for step, packet in enumerate(packets):
        if step == STEPS // 2:
            golden.write(golden.registers.parameters["q"].address, later_q_code())
        codes = design.output_packet.unpack(golden.step_packet(packet))
        lines.append("".join(f"{WORD.wrap(codes[name]):08x} " for name in PRINTED))
    return lines


def main(folder: Path) -> int:
    logging.disable(logging.INFO)
    readings = pf.sample(design, STEPS).log["y"]
    packets = [design.encode({"y": math.nan if step % 10 == 9 else y}) for step, y in enumerate(readings)]
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):
        soc = build_soc()
        compile_firmware(soc, packets)
        printed = simulate(soc)

    equal = sum(got == wanted for got, wanted in zip(printed.splitlines(), golden_lines(packets), strict=False))
    print(printed, f"{equal} of {STEPS} estimates equal the bit-exact model's", sep="")
    return int(equal != STEPS)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/litex")))
