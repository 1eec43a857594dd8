"""Build a bitstream with the core behind a UART, or emulate that board. `pfgen run --port` then drives either."""

import argparse
import contextlib
import sys

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.console import show
from pfgen.errors import PfgenError
from pfgen.synth.devices.boards import FASTEST_TO_EMULATE


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_design_options(parser)
    parser.add_argument(
        "--board",
        metavar="NAME|MODULE:CLASS|FILE.py:CLASS",
        help=f"a name from `pfgen list`, or any Amaranth platform (default with --emulate: {FASTEST_TO_EMULATE})",
    )
    parser.add_argument("--clock", type=float, metavar="MHZ", help="run from a PLL (default: from the oscillator)")
    parser.add_argument("-o", "--output", metavar="DIR", help="write the bitstream or project, and design.toml here")
    parser.add_argument("--route-seed", type=int, default=1, metavar="S", help="try another placement (default: 1)")
    parser.add_argument("--emulate", action="store_true", help="simulate the board behind a pseudo-terminal instead")
    options.add_simulator_option(parser)


def execute(arguments: argparse.Namespace) -> None:
    if arguments.emulate:
        _emulate(arguments)
    elif arguments.board is None or arguments.output is None:
        raise PfgenError("Give --board NAME and -o DIR for a bitstream, or else --emulate. `pfgen list` has the names.")
    else:
        design, inputs = options.design_from(arguments), options.input_files(arguments)
        built = pfgen.board(
            design,
            arguments.board,
            arguments.output,
            route_seed=arguments.route_seed,
            inputs=inputs,
            clock_mhz=arguments.clock,
            simulator=arguments.simulator,
        )
        show(arguments, built)


def _emulate(arguments: argparse.Namespace) -> None:
    if arguments.output is not None:
        raise PfgenError("--emulate writes no files. Leave out -o, or leave out --emulate for a bitstream.")
    design, board = options.design_from(arguments), arguments.board or FASTEST_TO_EMULATE
    with contextlib.ExitStack() as stack:
        emulation = stack.enter_context(
            pfgen.emulate(design, board, simulator=arguments.simulator, clock_mhz=arguments.clock)
        )
        # From here, Ctrl-C is the ordinary way to end.
        with contextlib.suppress(KeyboardInterrupt), stack.pop_all():
            show(arguments, emulation)
            sys.stdout.flush()
            emulation.wait()
