"""Compare the fixed-point filter with the float one on a log, and show what saturated or lost resolution."""

import argparse

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.arguments.log_options import add_log_options, log_from
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_design_options(parser)
    add_log_options(parser)
    parser.add_argument("--runs", type=int, default=3, metavar="R", help="runs of each filter (default: 3)")
    parser.add_argument("--steps", type=int, metavar="T", help="steps to check (default: all of LOG)")


def execute(arguments: argparse.Namespace) -> int:
    design = options.design_from(arguments)
    result = pfgen.check(design, runs=arguments.runs, steps=arguments.steps, **log_from(arguments))
    show(arguments, result)
    return int(not result.passed)
