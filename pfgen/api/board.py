"""`pfgen.board`: a bitstream for a board, or a project for its vendor's tools."""

import shlex
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfgen.design import Design
from pfgen.design_file import design_toml
from pfgen.engines.fixed_point import assess
from pfgen.engines.netlist import check_board_netlist
from pfgen.errors import CheckFailed, PfgenWarning
from pfgen.hdl.board.top import BOARD_TOP, board_verilog
from pfgen.link.protocol import BAUD, Protocol
from pfgen.sim.simulator.simulators import check_simulator
from pfgen.support.files import PathLike, output_folder
from pfgen.synth.bitstream import pack_bitstream, route_board, synthesise_board
from pfgen.synth.devices.boards import Board, find_board
from pfgen.synth.devices.pinout import BUILD_SCRIPT, platform_files
from pfgen.synth.devices.resources import NAMES, Resources
from pfgen.synth.flow import check_request, implement
from pfgen.synth.report.report import Report

_DESIGN_FILE = "design.toml"


@dataclass(frozen=True)
class BoardBuild:
    """What `pfgen.board` returns. What no tool here can tell of a vendor's project is None."""

    board: Board
    folder: Path
    design_hash: int
    bitstream: Path | None = None
    total: Resources | None = None
    """The core with its UART and link, as Yosys builds them."""
    fmax_mhz: float | None = None
    netlist_steps: int = 0
    """The steps in which the simulated netlist equalled golden."""

    @property
    def design_file(self) -> Path:
        return self.folder / _DESIGN_FILE

    @property
    def load_command(self) -> str | None:
        if self.bitstream and self.board.loader:
            return shlex.join([*self.board.loader, _as_operand(self.bitstream)])
        if self.bitstream and self.board.platform_loads:
            return shlex.join([sys.executable, "-m", "pfgen.synth.load", self.board.name, _as_operand(self.folder)])
        return None

    @property
    def build_command(self) -> str | None:
        """What runs the vendor's tools on a project."""
        return None if self.bitstream else f"cd {shlex.quote(_as_operand(self.folder))} && sh {BUILD_SCRIPT}"

    def as_dict(self) -> dict[str, Any]:
        return {
            "board": self.board.name,
            "bitstream": self.bitstream and str(self.bitstream),
            "design_file": str(self.design_file),
            "design_hash": f"{self.design_hash:08x}",
            "load_command": self.load_command,
            "build_command": self.build_command,
            **(self.total.as_dict() if self.total else dict.fromkeys(NAMES)),
            "clock_mhz": self.board.clock_mhz,
            "fmax_mhz": self.fmax_mhz,
            "baud": BAUD,
            "netlist_steps": self.netlist_steps,
        }

    def __str__(self) -> str:
        clock = f"{self.board.clock_mhz:g} MHz" + ", from a PLL" * bool(self.board.pll)
        rows = {
            "Board": f"{self.board.name} ({self.board.summary})",
            "Uses": self._uses(),
            "Clock": f"{clock}; static timing allows {self.fmax_mhz:.1f} MHz" if self.fmax_mhz else clock,
            "Netlist": self.netlist_steps and f"equals golden in {self.netlist_steps} simulated steps",
            "Design hash": f"{self.design_hash:08x}",
            "Build it": self.build_command,
            "Load it": self.load_command or (self.bitstream and f"{self.bitstream}, with the board's own programmer"),
            "Then run": f"pfgen run MODEL LOG --design {shlex.quote(str(self.design_file))} --port PORT",
        }
        lines = [f"{name:<12} {value}" for name, value in rows.items() if value]
        if self.bitstream is None:
            lines.append(
                "\nThis is a project, not a bitstream. No vendor tool has run it, "
                "so whether it fits and meets its clock is for that tool to say."
            )
        return "\n".join(lines)

    def _uses(self) -> str | None:
        if not (self.total and self.board.target):
            return None
        shares = self.total.shares(self.board.target.capacity)
        uses = (f"{count:,g} {NAMES[name]} ({shares[name]:.0%})" for name, count in self.total.as_dict().items())
        return ", ".join(uses) + ("" if self.bitstream else ", by Yosys's count")


def board(
    design: Design,
    board: str | type,
    output: PathLike,
    *,
    route_seed: int = 1,
    inputs: Iterable[PathLike] = (),
    clock_mhz: float | None = None,
    simulator: str = "verilator",
) -> BoardBuild:
    """Put the core behind a UART on a board: a name from `pfgen.catalogue`, or any Amaranth platform.

    A platform is given as a class, `"module:Class"` or `"file.py:Class"`. With `clock_mhz`, a PLL makes the clock.
    The folder `output` gets design.toml and, for an ECP5 or iCE40, a bitstream; for other families, a project for the
    vendor's tools. None of `inputs` is replaced. A design that does not fit, that misses the clock, or whose netlist
    differs from golden in `simulator`, raises CheckFailed, and nothing is written. If fixed point falls short of
    float, it warns.
    """
    chosen, design_hash = find_board(board, clock_mhz), Protocol(design).design_hash
    check_simulator(simulator)
    target = chosen.target
    with output_folder(output, inputs) as folder:
        assess(design)
        if target and target.routes:
            check_request(target.name, True, route_seed)
            synthesis, constraints = synthesise_board(design, chosen, target)
            steps = check_board_netlist(design, chosen, synthesis, simulator)
            routing = route_board(synthesis, constraints, chosen, route_seed)
            files = pack_bitstream(routing, chosen, target)
            bitstream = Path(output, next(iter(files)))
            built = BoardBuild(chosen, Path(output), design_hash, bitstream, synthesis.total, routing.fmax_mhz, steps)
        else:
            verilog = board_verilog(design, chosen.divisor)
            files = platform_files(chosen, verilog)
            built = BoardBuild(chosen, Path(output), design_hash, total=_estimate(design, chosen, verilog))
        for name, content in {**files, _DESIGN_FILE: design_toml(design, output).encode()}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    return built


def _estimate(design: Design, board: Board, verilog: str) -> Resources | None:
    """Yosys's count, where it knows the device. The vendor's will differ, so too much is only warned of."""
    if board.target is None:
        return None
    report = Report(design, implement(verilog, BOARD_TOP, board.target.name))
    try:
        report.check()
    except CheckFailed as shortage:
        warnings.warn(f"By Yosys's count: {shortage}", PfgenWarning, stacklevel=3)
    return report.total


def _as_operand(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)
