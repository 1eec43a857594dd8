"""Report a core's resources, by block and as a share of the device, with its period, latency and clock rate."""

import argparse
import atexit
import gc

import pfgen
from pfgen.cli.arguments.options import add_design_options, design_from, input_files
from pfgen.cli.console import show
from pfgen.synth.devices.targets import DEFAULT_TARGET


def configure(parser: argparse.ArgumentParser) -> None:
    add_design_options(parser)
    parser.add_argument(
        "--target", default=DEFAULT_TARGET, help=f"a name from `pfgen list` (default: {DEFAULT_TARGET})"
    )
    parser.add_argument("--estimate", action="store_true", help="foretell the resources in seconds, without Yosys")
    parser.add_argument("--route", action="store_true", help="also place and route, for the clock rate; takes minutes")
    parser.add_argument("--route-seed", type=int, default=1, metavar="S", help="try another placement (default: 1)")
    parser.add_argument("--details", action="store_true", help="also show every instance and the slowest registers")
    parser.add_argument("-o", "--output", metavar="DIR", help="write report.md and report.json here")


def execute(arguments: argparse.Namespace) -> None:
    # At its exit, Python would spend a sixth of an estimate's time on sweeping up the circuit.
    atexit.register(gc.freeze)
    report = pfgen.synthesise(
        design_from(arguments),
        arguments.target,
        estimate=arguments.estimate,
        route=arguments.route,
        route_seed=arguments.route_seed,
        output=arguments.output,
        inputs=input_files(arguments),
    )
    show(arguments, report)
    if arguments.details and not arguments.json:
        print(f"\n{report.implementation.details()}")
    report.check()
