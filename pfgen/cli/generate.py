"""Write a core's Verilog, with its datasheet, C header, testbench, constraints and design file."""

import argparse

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_design_options(parser)
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write into")
    parser.add_argument("--name", help="names the top module and the files (default: MODEL_filter)")


def execute(arguments: argparse.Namespace) -> None:
    design, inputs = options.design_from(arguments), options.input_files(arguments)
    show(arguments, pfgen.generate(design, arguments.output, name=arguments.name, inputs=inputs))
