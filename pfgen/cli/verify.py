"""Simulate the core's Verilog under cocotb, with random stalls and a reset, and compare every bit with golden."""

import argparse

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.arguments.log_options import add_log_options, log_from
from pfgen.cli.console import complain, show


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_design_options(parser)
    add_log_options(parser, optional=True)
    options.add_simulator_option(parser)
    parser.add_argument("--steps", type=int, metavar="T", help="steps to check (default: all of LOG, or else 50)")
    parser.add_argument("--waveform", metavar="VCD", help="record every signal, and stop soon after a mismatch")
    parser.add_argument(
        "--netlist",
        metavar="TARGET",
        help="simulate what Yosys makes of the core for this iCE40, ECP5 or 7-series target",
    )


def execute(arguments: argparse.Namespace) -> int:
    options.protect_inputs(arguments, arguments.waveform)
    result = pfgen.verify(
        options.design_from(arguments),
        steps=arguments.steps,
        simulator=arguments.simulator,
        **log_from(arguments),
        waveform=arguments.waveform,
        netlist=arguments.netlist,
    )
    show(arguments, result)
    if result.mismatches:
        advice = f"See {arguments.waveform}." if arguments.waveform else "--waveform FILE records the signals."
        complain("error", f"The core differs from golden, first at {result.first_mismatches[0]}. {advice}")
    return int(result.mismatches > 0)
