"""`pfgen.board`: a bitstream for a board."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfgen.design import Design
from pfgen.design_file import design_toml
from pfgen.link.protocol import BAUD, Protocol
from pfgen.support.files import PathLike, output_folder
from pfgen.synth.bitstream import build_bitstream
from pfgen.synth.devices.boards import Board, find_board
from pfgen.synth.devices.resources import NAMES, Resources

_BITSTREAM = "pfgen"
_DESIGN_FILE = "design.toml"


@dataclass(frozen=True)
class BoardBuild:
    board: Board
    bitstream: Path
    design_file: Path
    design_hash: int
    total: Resources
    """The core with its UART and link."""
    fmax_mhz: float

    @property
    def load_command(self) -> str:
        path = str(self.bitstream)
        return shlex.join([*self.board.loader, f"./{path}" if path.startswith("-") else path])

    def as_dict(self) -> dict[str, Any]:
        return {
            "board": self.board.name,
            "bitstream": str(self.bitstream),
            "design_file": str(self.design_file),
            "design_hash": f"{self.design_hash:08x}",
            "load_command": self.load_command,
            **self.total.as_dict(),
            "clock_mhz": self.board.clock_mhz,
            "fmax_mhz": self.fmax_mhz,
            "baud": BAUD,
        }

    def __str__(self) -> str:
        shares = self.total.shares(self.board.target.capacity)
        uses = (f"{count:,g} {NAMES[name]} ({shares[name]:.0%})" for name, count in self.total.as_dict().items())
        rows = {
            "Board": f"{self.board.name} ({self.board.summary})",
            "Uses": ", ".join(uses),
            "Clock": f"{self.board.clock_mhz} MHz; static timing allows {self.fmax_mhz:.1f} MHz",
            "Design hash": f"{self.design_hash:08x}",
            "Load it": self.load_command,
            "Then run": f"pfgen run MODEL LOG --design {shlex.quote(str(self.design_file))} --port PORT",
        }
        return "\n".join(f"{name:<12} {value}" for name, value in rows.items())


def board(
    design: Design, board: str, output: PathLike, *, route_seed: int = 1, inputs: Iterable[PathLike] = ()
) -> BoardBuild:
    """Build a bitstream of the core behind a UART, for the board "ulx3s" or "icebreaker".

    The folder `output` gets it and design.toml, which may not replace any of `inputs`. A design that does not fit, or
    that misses the board's clock, raises CheckFailed, and nothing is written.
    """
    chosen, design_hash = find_board(board), Protocol(design).design_hash
    name = _BITSTREAM + chosen.suffix
    with output_folder(output, inputs) as folder:
        built = build_bitstream(design, chosen, route_seed)
        (folder / name).write_bytes(built.content)
        (folder / _DESIGN_FILE).write_text(design_toml(design), "utf-8")
    total, fmax_mhz = built.synthesis.total, built.routing.fmax_mhz
    return BoardBuild(chosen, Path(output, name), Path(output, _DESIGN_FILE), design_hash, total, fmax_mhz)
