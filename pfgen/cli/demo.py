"""Draw a log; then generate, simulate and synthesise the default core and the 4-PE IIMH core."""

import argparse

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="build/demo", metavar="DIR", help="the folder (default: build/demo)")
    options.add_simulator_option(parser)


def execute(arguments: argparse.Namespace) -> int:
    result = pfgen.demo(arguments.output, simulator=arguments.simulator)
    show(arguments, result)
    return int(result.mismatches > 0)
