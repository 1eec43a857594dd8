"""Find a model's parameters from a log, by maximum likelihood."""

import argparse

import pfgen
from pfgen.cli.arguments import options
from pfgen.cli.arguments.log_options import add_log_options, log_from
from pfgen.cli.arguments.study_options import add_job_options, jobs_from
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_design_options(parser)
    add_log_options(parser)
    parser.add_argument(
        "--fit",
        action="extend",
        default=[],
        type=options.comma_list,
        metavar="NAME",
        help="a parameter to find, starting from its --set value; repeats",
    )
    parser.add_argument("--steps", type=int, metavar="T", help="fit to the first T rows (default: all of LOG)")
    parser.add_argument("-o", "--output", metavar="TOML", help="a design file with the fitted values, for --design")
    add_job_options(parser)


def execute(arguments: argparse.Namespace) -> None:
    options.protect_inputs(arguments, arguments.output)
    result = pfgen.fit(
        options.design_from(arguments),
        parameters=arguments.fit,
        steps=arguments.steps,
        output=arguments.output,
        **log_from(arguments),
        **jobs_from(arguments),
    )
    show(arguments, result)
