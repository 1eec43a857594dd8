"""Draw a log, with truth, from a model."""

import argparse

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.console import show
from pfgen.errors import PfgenError


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_design_options(parser)
    parser.add_argument("--steps", type=int, default=100, metavar="T", help="rows to draw (default: 100)")
    parser.add_argument("-o", "--output", default="-", metavar="LOG", help="the file (default: standard output)")


def execute(arguments: argparse.Namespace) -> None:
    if arguments.output == "-" and arguments.json:
        raise PfgenError("--json and the log would both go to standard output. Give -o a file.")
    options.protect_inputs(arguments, arguments.output)
    result = pfgen.sample(options.design_from(arguments), arguments.steps, output=arguments.output, keep=False)
    if arguments.output != "-":
        show(arguments, result)
