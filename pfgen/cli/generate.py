"""Write a core's Verilog."""

import argparse

import pfgen
from pfgen.cli import options
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_design_options(parser)
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write into")
    parser.add_argument("--name", help="names the top module and the files (default: MODEL_filter)")


def execute(arguments: argparse.Namespace) -> None:
    show(arguments, pfgen.generate(options.design_from(arguments), arguments.output, name=arguments.name))
