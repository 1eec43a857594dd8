"""A design as a bitstream for a board."""

from dataclasses import dataclass
from pathlib import Path

from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.hdl.board.top import board_verilog
from pfgen.support.cache import cached
from pfgen.synth.devices.boards import Board
from pfgen.synth.devices.pinout import PINS_TOP, pinout
from pfgen.synth.devices.resources import REMEDIES
from pfgen.synth.flow import Implementation, check_request
from pfgen.synth.report.report import Report
from pfgen.synth.tools.find import Tool, find_packer
from pfgen.synth.tools.nextpnr import CONFIGURATION, Routing, run_nextpnr
from pfgen.synth.tools.yosys import Synthesis, run_yosys

_PACKED = "bitstream"
_PACKER_OPTIONS = {"ecp5": ["--compress"], "ice40": []}


@dataclass(frozen=True)
class Bitstream:
    content: bytes
    synthesis: Synthesis
    routing: Routing


def build_bitstream(design: Design, board: Board, route_seed: int = 1) -> Bitstream:
    """Raises CheckFailed if the design does not fit, or is slower than the board's clock. Each stage is cached."""
    target = board.target.clocked_at(board.clock_mhz)
    check_request(target.name, True, route_seed)
    packer, pins = find_packer(target.family), pinout(board)
    synthesis = run_yosys(board_verilog(design, board.divisor) + pins.verilog, PINS_TOP, target)
    Report(design, Implementation(synthesis, None)).check()
    routing = run_nextpnr(synthesis, seed=route_seed, constraints=pins.constraints)
    check_clock(routing, board)
    return Bitstream(_pack(packer, _PACKER_OPTIONS[target.family], routing), synthesis, routing)


def check_clock(routing: Routing, board: Board) -> None:
    if routing.fmax_mhz < board.clock_mhz:
        raise CheckFailed(
            f"The design reaches {routing.fmax_mhz:.2f} MHz, and the clock of {board.name} is {board.clock_mhz} MHz, "
            f"so no bitstream was written. The slowest path ends at {routing.critical_path[-1].signal}. "
            f"Try another --route-seed, {REMEDIES['luts']}."
        )


def _pack(packer: Tool, options: list[str], routing: Routing) -> bytes:
    def build(folder: Path) -> None:
        (folder / CONFIGURATION).write_bytes((routing.folder / CONFIGURATION).read_bytes())
        packer.run([*options, CONFIGURATION, _PACKED], folder, "Packing the bitstream")
        (folder / CONFIGURATION).unlink()

    folder = cached("bitstreams", "\n".join([packer.version, *options, routing.folder.name]), build)
    return (folder / _PACKED).read_bytes()
