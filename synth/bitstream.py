"""The stages from a design to a bitstream for a board. Each is cached."""

from dataclasses import replace
from pathlib import Path

from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.hdl.board.top import board_verilog
from pfgen.support.cache import cached
from pfgen.synth.devices.boards import Board
from pfgen.synth.devices.pinout import PINS_TOP, PINS_VERILOG, platform_files
from pfgen.synth.devices.resources import REMEDIES
from pfgen.synth.devices.targets import Target
from pfgen.synth.flow import Implementation
from pfgen.synth.report.report import Report
from pfgen.synth.tools.find import find_packer
from pfgen.synth.tools.nextpnr import CONFIGURATION, Routing, router_of, run_nextpnr
from pfgen.synth.tools.yosys import Synthesis, run_yosys


def synthesise_board(design: Design, board: Board, target: Target) -> tuple[Synthesis, str]:
    """The netlist, out to the pins, and the constraints that place those. Raises CheckFailed if it does not fit."""
    find_packer(target.family)  # Raise now what would otherwise come after a long wait.
    verilog = board_verilog(design, board.divisor)
    files = platform_files(board, verilog)
    synthesis = run_yosys(verilog + files[PINS_VERILOG].decode(), PINS_TOP, replace(target, aim_mhz=board.clock_mhz))
    Report(design, Implementation(synthesis, None)).check()
    return synthesis, files[f"{PINS_TOP}.{router_of(target).constraints_format}"].decode()


def route_board(synthesis: Synthesis, constraints: str, board: Board, seed: int) -> Routing:
    """Raises CheckFailed if the result is slower than the board's clock."""
    routing = run_nextpnr(synthesis, seed=seed, constraints=constraints)
    if routing.fmax_mhz < board.clock_mhz:
        raise CheckFailed(
            f"The design reaches {routing.fmax_mhz:.2f} MHz, and the clock of {board.name} is {board.clock_mhz:g} MHz, "
            f"so no bitstream was written. The slowest path ends at {routing.critical_path[-1].signal}. "
            f"Try a slower --clock, another --route-seed, {REMEDIES['luts']}."
        )
    return routing


def pack_bitstream(routing: Routing, board: Board, target: Target) -> dict[str, bytes]:
    """The bitstream by its name and, after it, any other form of it that the platform's loader may want."""
    router, packer = router_of(target), find_packer(target.family)
    svf = router.packs_svf and board.platform_loads
    names = [PINS_TOP + router.bitstream_suffix, *([f"{PINS_TOP}.svf"] if svf else [])]
    arguments = [*router.packer_options, *(["--svf", names[1]] if svf else []), CONFIGURATION, names[0]]

    def build(folder: Path) -> None:
        (folder / CONFIGURATION).write_bytes((routing.folder / CONFIGURATION).read_bytes())
        packer.run(arguments, folder, "Packing the bitstream")
        (folder / CONFIGURATION).unlink()

    folder = cached("bitstreams", "\n".join([packer.version, *arguments, routing.folder.name]), build)
    return {name: (folder / name).read_bytes() for name in names}
