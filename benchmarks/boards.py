"""Builds a bitstream for each board: `./run bench boards [BOARD ...]`.

It rewrites those boards' rows of docs/hardware/boards.md, and ends with status 1 if a design misses its target.
"""

import argparse
import sys
import tempfile

import pfgen
from choices import chosen
from performance_page import PAGE, read_rows, write_part
from pfgen.support.text_table import TextTable
from pfgen.synth.report.tables import counts

BOARDS_PAGE = PAGE.parents[1] / "hardware" / "boards.md"
HEADER = ["Board", "Design", "Clock, MHz", "Limit, MHz", "LUTs", "FFs", "RAMs", "DSPs"]
CASES = {
    "icebreaker": ("growth", {"lanes": 1, "particles": 256, "bits": 9, "outputs": "mean"}),
    "ulx3s": ("constant_velocity", {"scheme": "iimh", "lanes": 4, "particles": 1024}),
}


def build_row(board: str) -> list[str]:
    model, options = CASES[board]
    with tempfile.TemporaryDirectory() as folder:
        built = pfgen.board(pfgen.Design(model, **options), board, folder)
    arguments = " ".join([model, *(f"--{name} {value}" for name, value in options.items())])
    return [board, f"`{arguments}`", str(built.board.clock_mhz), f"{built.fmax_mhz:.1f}", *counts(built.total)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("boards", nargs="*", metavar="BOARD", help=f"{', '.join(CASES)} (default: all)")
    boards = chosen(parser, parser.parse_args().boards, CASES, "boards")
    for board in boards:
        row = build_row(board)
        print(TextTable(HEADER, [row]).text(), flush=True)
        rows = {cells[0]: cells for cells in [*read_rows("bitstreams", BOARDS_PAGE), row]}
        write_part("bitstreams", TextTable(HEADER, sorted(rows.values())).markdown(), page=BOARDS_PAGE)


if __name__ == "__main__":
    try:
        main()
    except pfgen.PfgenError as error:
        sys.exit(str(error))
