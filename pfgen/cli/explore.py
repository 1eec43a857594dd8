"""Find the designs that no other beats on accuracy, step time and area, and the best that meets the constraints."""

import argparse

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.arguments.study_options import add_study_options, study_from
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    tried = {"scheme": "all that have hardware", "particles": "64,256,1024,4096", "lanes": "1,2,4,8,16"}
    add_study_options(parser, tried | {"bits": "12,15,18", "terms": "1"}, runs=4)
    group = parser.add_argument_group("constraints")
    group.add_argument("--target", default="ecp5-85f", metavar="T", help="see `pfgen list` (default: ecp5-85f)")
    group.add_argument("--deadline", metavar="TIME", help="the longest step, such as 5us or 0.2ms")
    group.add_argument(
        "--budget", metavar="AREA", help="a share of the device such as 25%%, or limits such as luts=8000,dsps=20"
    )
    group.add_argument("--clock", type=float, metavar="MHZ", help="the clock to assume (default: 100; 40 on iCE40)")
    group.add_argument("--route", action="store_true", help="place and route to find each clock rate; much slower")
    parser.add_argument(
        "--syntheses", type=int, default=8, metavar="K", help="more designs to synthesise for the front (default: 8)"
    )
    parser.add_argument("-o", "--output", metavar="TOML", help="a design file to write, with the best design")
    parser.add_argument("--plot", metavar="PNG", help="an image of the front (.png, .svg or .pdf)")


def execute(arguments: argparse.Namespace) -> None:
    options.protect_inputs(arguments, arguments.output, arguments.plot)
    result = pfgen.explore(
        options.design_from(arguments),
        target=arguments.target,
        deadline=arguments.deadline,
        budget=arguments.budget,
        clock_mhz=arguments.clock,
        route=arguments.route,
        bits=arguments.bits,
        terms=arguments.terms,
        syntheses=arguments.syntheses,
        **study_from(arguments),
    )
    show(arguments, result)
    result.check()
