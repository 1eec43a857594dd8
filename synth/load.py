"""Loads a bitstream in its platform's own way: `python -m pfgen.synth.load BOARD DIR`."""

import argparse
import subprocess
import sys

from amaranth.build.run import LocalBuildProducts

from pfgen.errors import PfgenError
from pfgen.synth.devices.boards import find_board
from pfgen.synth.devices.pinout import PINS_TOP


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("board", help="as `pfgen board --board` took it")
    parser.add_argument("folder", help="where that wrote the bitstream")
    arguments = parser.parse_args()
    try:
        find_board(arguments.board).make_platform().toolchain_program(LocalBuildProducts(arguments.folder), PINS_TOP)
    except (PfgenError, OSError, NotImplementedError, subprocess.CalledProcessError) as error:
        sys.exit(f"Cannot load {arguments.board}: {error}")


if __name__ == "__main__":
    main()
