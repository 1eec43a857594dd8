"""Compiling Verilog for Verilator or Icarus, with cocotb attached. Builds are cached by their content."""

import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import cocotb_tools.config

from pfgen.errors import PfgenError, unknown_name
from pfgen.sim.simulator import processes
from pfgen.support.cache import cached

SIMULATORS = ("verilator", "icarus")
TOP = "pfgen_bench"
WAVEFORM = "dump.vcd"

_OLDEST_VERILATOR = 5.036
_RUNTIME = ("verilated", "verilated_dpi", "verilated_threads", "verilated_timing", "verilated_vpi", "verilated_vcd_c")
_DUMP = f'module pfgen_dump; initial begin $dumpfile("{WAVEFORM}"); $dumpvars(0, {TOP}); end endmodule\n'


@dataclass(frozen=True)
class Build:
    """A compiled simulation: `command` starts it, and it writes its waveform, if any, in the working directory."""

    simulator: str
    command: tuple[str, ...]


def require(simulator: str) -> None:
    """Raise an error that says what to install unless `simulator` can be used."""
    check_simulator(simulator)
    for program in ("verilator", "c++") if simulator == "verilator" else ("iverilog", "vvp"):
        processes.find(program)


def check_simulator(simulator: str) -> None:
    if simulator not in SIMULATORS:
        raise unknown_name("simulator", simulator, SIMULATORS)


def build(
    verilog: str, simulator: str, *, optimise: bool = False, waveform: bool = False, public: bool = False
) -> Build:
    """Compile `verilog`, whose top module is `TOP`. `optimise` trades a slower build for a faster run.

    Under Verilator, cocotb sees only the signals that the source marks public, or all of them with `public`.
    """
    require(simulator)
    source = f"`timescale 1ns/1ns\n{verilog}"
    if simulator == "icarus":
        return Build(simulator, _icarus(source, waveform))
    return Build(simulator, _verilator(source, optimise, waveform, public))


def _icarus(source: str, waveform: bool) -> tuple[str, ...]:
    iverilog = processes.find("iverilog")
    # Without -g2005, initial values make no event, and combinational blocks start as X.
    command = [iverilog, "-g2005", "-o", "bench.vvp", "-s", TOP, *(["-s", "pfgen_dump"] if waveform else []), "bench.v"]

    def compile_in(folder: Path) -> None:
        (folder / "bench.v").write_text(source + _DUMP, encoding="utf-8")
        processes.run(command, folder)

    folder = cached("icarus", repr([processes.first_line(iverilog, "-V"), command, source]), compile_in)
    return processes.find("vvp"), "-n", "-m", cocotb_tools.config.lib_entry("vpi", "icarus"), str(folder / "bench.vvp")


def _verilator(source: str, optimise: bool, waveform: bool, public: bool) -> tuple[str, ...]:
    """Call the compiler ourselves: make cannot build in a folder with a space, and recompiles the runtime each time."""
    libraries = str(cocotb_tools.config.libs_dir)
    main = cocotb_tools.config.share_dir / "lib" / "verilator" / "verilator.cpp"
    translate = [processes.find("verilator"), "--cc", "--vpi", "--timing", "--prefix", "Vtop", "--top-module", TOP]
    translate += ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--output-split", "0", "--output-split-cfuncs", "2000"]
    translate += ["--Mdir", "cpp", *["--trace"] * waveform, *["--public-flat-rw"] * public, "bench.v"]
    link = ["-Xlinker", "-rpath", "-Xlinker", libraries, f"-L{libraries}", "-lcocotbvpi_verilator", "-latomic", "-ldl"]

    def compile_in(folder: Path) -> None:
        (folder / "bench.v").write_text(source, encoding="utf-8")
        processes.run(translate, folder)
        runtime = _runtime()
        work = folder / "cpp"
        files = [main.name, *sorted(file.name for file in work.glob("*.cpp"))]
        # Few translation units read Verilator's headers few times. Start-up code is most of it, and is never optimised.
        hot = [name for name in files if optimise and not name.endswith("__Slow.cpp")]
        units = {level: names for level, names in (("O1", hot), ("O0", [n for n in files if n not in hot])) if names}
        for level, names in units.items():
            (work / f"{level}.cpp").write_text("".join(f'#include "{name}"\n' for name in names))
        flags = [f"-DVM_TRACE={int(waveform)}", "-I.", f"-I{main.parent}"]
        _compile_all([[*flags, f"-{level}", f"{level}.cpp"] for level in units], work)
        objects = [*(f"cpp/{level}.o" for level in units), *(str(runtime / f"{name}.o") for name in _RUNTIME)]
        processes.run([*_compiler(), "-o", "bench", *objects, *link], folder)
        shutil.rmtree(work)

    key = [*_toolchain(), version("cocotb"), optimise, *translate, *link, source]
    return str(cached("verilator", repr(key), compile_in) / "bench"), *["--trace"] * waveform


def _runtime() -> Path:
    """Verilator's own library, which is the same for every design."""
    jobs = [["-O1", str(_include_folder() / f"{name}.cpp")] for name in _RUNTIME]
    return cached("verilator-runtime", repr([_toolchain(), _RUNTIME]), lambda folder: _compile_all(jobs, folder))


def _compile_all(jobs: list[list[str]], folder: Path) -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda arguments: processes.run([*_compiler(), "-c", *arguments], folder), jobs))


def _include_folder() -> Path:
    return Path(processes.first_line(processes.find("verilator"), "--getenv", "VERILATOR_ROOT")) / "include"


def _compiler() -> list[str]:
    include = _include_folder()
    flags = ["-std=gnu++20", "-w", "-pthread", "-DVERILATOR=1", "-DVM_TIMING=1", "-DVM_VPI=1"]
    return [processes.find("c++"), *flags, f"-I{include}", f"-I{include / 'vltstd'}"]


def _toolchain() -> list[str]:
    verilator = processes.first_line(processes.find("verilator"), "--version")
    number = re.search(r"\d+\.\d+", verilator)
    if number and float(number[0]) < _OLDEST_VERILATOR:
        raise PfgenError(
            f"cocotb needs Verilator {_OLDEST_VERILATOR} or later, and this is {number[0]}. "
            "Install a newer one with `conda install -c conda-forge verilator`, or choose --simulator icarus."
        )
    return [verilator, processes.first_line(processes.find("c++"), "--version"), *_compiler()]
