"""Builds a bitstream for each board: `./run bench boards [BOARD ...]`.

It rewrites those boards' rows of docs/hardware/boards.md, and ends with status 1 if a design misses its clock, does
not fit, or has a netlist that differs from golden.
"""

import argparse
import sys
import tempfile
from typing import Any, NamedTuple

import pfgen
from pfgen.support.text_table import TextTable
from pfgen.synth.report.tables import counts
from support.choices import chosen
from support.performance_page import PAGE, read_rows, write_part


class Case(NamedTuple):
    model: str
    options: dict[str, Any]
    clock_mhz: float | None = None
    platform: str | None = None
    """For a board that has no short name."""


BOARDS_PAGE = PAGE.parents[1] / "hardware" / "boards.md"
EXAMPLES = PAGE.parents[2] / "examples" / "boards"
HEADER = ["Board", "Design", "Clock, MHz", "Limit, MHz", "LUTs", "FFs", "RAMs", "DSPs"]
SMALL = {"lanes": 1, "particles": 64, "bits": 12, "outputs": "mean"}
CASES = {
    "icebreaker": Case("growth", {"lanes": 1, "particles": 256, "bits": 9, "outputs": "mean"}),
    "ice40_hx8k_b_evn": Case("linear", SMALL, 36),
    "orangecrab": Case("linear", SMALL, platform=f"{EXAMPLES}/orangecrab_with_uart.py:OrangeCrabWithUart"),
    "ulx3s": Case("constant_velocity", {"scheme": "iimh", "lanes": 4, "particles": 1024}, 100),
}


def build_row(board: str, route_seed: int) -> list[str]:
    model, options, clock_mhz, platform = CASES[board]
    with tempfile.TemporaryDirectory() as folder:
        design = pfgen.Design(model, **options)
        built = pfgen.board(design, platform or board, folder, clock_mhz=clock_mhz, route_seed=route_seed)
    assert built.total and built.netlist_steps
    flags = (
        options | ({"clock": clock_mhz} if clock_mhz else {}) | ({"route-seed": route_seed} if route_seed > 1 else {})
    )
    arguments = " ".join([model, *(f"--{name} {value}" for name, value in flags.items())])
    return [board, f"`{arguments}`", f"{built.board.clock_mhz:g}", f"{built.fmax_mhz:.1f}", *counts(built.total)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("boards", nargs="*", metavar="BOARD", help=f"{', '.join(CASES)} (default: all)")
    parser.add_argument("--route-seed", type=int, default=1, metavar="S")
    arguments = parser.parse_args()
    for board in chosen(parser, arguments.boards, CASES, "boards"):
        row = build_row(board, arguments.route_seed)
        print(TextTable(HEADER, [row]).text(), flush=True)
        rows = {cells[0]: cells for cells in [*read_rows("bitstreams", BOARDS_PAGE), row]}
        write_part("bitstreams", TextTable(HEADER, sorted(rows.values())).markdown(), page=BOARDS_PAGE)


if __name__ == "__main__":
    try:
        main()
    except pfgen.PfgenError as error:
        sys.exit(str(error))
