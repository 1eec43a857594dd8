"""Filter a log, and report the error against its truth."""

import argparse
import contextlib
import sys

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.arguments.log_options import add_log_options, log_from
from pfgen.cli.console import show
from pfgen.errors import PfgenError
from pfgen.link.protocol import TIMEOUT_SECONDS


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_design_options(parser)
    add_log_options(parser)
    parser.add_argument(
        "--engine",
        metavar="float|golden|rtl",
        help="floating point, the bit-exact model (the default), or the Verilog checked against that model",
    )
    options.add_simulator_option(parser)
    parser.add_argument("--port", help="filter on the board at this serial port instead; see `pfgen board`")
    parser.add_argument(
        "--timeout",
        type=float,
        default=TIMEOUT_SECONDS,
        metavar="SECONDS",
        help=f"how long that board may be silent (default: {TIMEOUT_SECONDS:g})",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="ESTIMATES",
        help="a .csv, .parquet, .mat or .npz file to write, or - for standard output",
    )
    parser.add_argument("--plot", metavar="PNG", help="an image to draw (.png, .svg or .pdf)")


def execute(arguments: argparse.Namespace) -> int:
    piped = arguments.output == "-"
    if piped and arguments.json:
        raise PfgenError("--json and `-o -` both write to standard output. Give -o a file.")
    options.protect_inputs(arguments, arguments.output, arguments.plot)
    result = pfgen.run(
        options.design_from(arguments),
        engine=arguments.engine,
        **log_from(arguments),
        output=arguments.output,
        plot=arguments.plot,
        simulator=arguments.simulator,
        keep=False,
        port=arguments.port,
        timeout=arguments.timeout,
    )
    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        show(arguments, result)
    return int(result.verification is not None and result.verification.mismatches > 0)
