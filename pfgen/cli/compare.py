"""Measure the accuracy of schemes and sizes, over many runs on the same logs."""

import argparse

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.arguments.study_options import add_study_options, study_from
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser, {"scheme": "systematic", "particles": "1024", "lanes": "4"}, runs=20)
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=A,B,...",
        help="values of one model parameter, one scheme option, or bits",
    )
    parser.add_argument(
        "--engine", default="float", metavar="float|golden", help="floating point (the default) or the bit-exact model"
    )
    parser.add_argument("-o", "--output", metavar="CSV", help="a file for the table")
    parser.add_argument("--plot", metavar="PNG", help="an image of the table (.png, .svg or .pdf)")
    parser.add_argument("--interactions", metavar="PNG", help="an image of each scheme's particle interaction matrix")


def execute(arguments: argparse.Namespace) -> None:
    options.protect_inputs(arguments, arguments.output, arguments.plot, arguments.interactions)
    sweeps = options.pairs("--sweep", "NAME=A,B,...", arguments.sweep)
    result = pfgen.compare(
        options.design_from(arguments),
        sweep={name: [options.number(item) for item in options.comma_list(text)] for name, text in sweeps.items()},
        engine=arguments.engine,
        interactions=arguments.interactions,
        **study_from(arguments),
    )
    show(arguments, result)
