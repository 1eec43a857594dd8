"""The arguments that `compare` and `explore` share."""

import argparse
from collections.abc import Mapping
from typing import Any

from pfgen.cli.arguments import options
from pfgen.cli.arguments.log_options import add_log_options, log_from


def add_study_options(parser: argparse.ArgumentParser, defaults: Mapping[str, str], runs: int) -> None:
    """Add MODEL, LOG, and options for running jobs. Each design option in `defaults` takes several values."""
    options.add_design_options(parser, without=defaults)
    add_log_options(parser, optional=True)
    group = parser.add_argument_group("what to try")
    for name, default in defaults.items():
        if name == "scheme":
            text = f"a scheme, or `all`; repeats (default: {default})"
            group.add_argument("--scheme", action="append", default=[], metavar="NAME[:key=value,...]", help=text)
        else:
            text = f"one value or several (default: {default})"
            group.add_argument(f"--{name}", action="extend", default=[], type=_counts, metavar="N,N,...", help=text)
    group.add_argument("--runs", type=int, default=runs, metavar="R", help=f"runs of each design (default: {runs})")
    group.add_argument("--steps", type=int, metavar="T", help="steps a run (default: 100, or all of LOG)")
    add_job_options(parser)


def add_job_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say where runs go."""
    group = parser.add_argument_group("where to run")
    group.add_argument("--workers", type=int, metavar="W", help="cores to use (default: all)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster to use instead")
    group.add_argument("--fresh", action="store_true", help="do not use the runs that earlier studies finished")


def study_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that both public calls take."""
    names = ("particles", "lanes", "runs", "steps", "output", "plot")
    found = {name: getattr(arguments, name) for name in names}
    return found | {"schemes": arguments.scheme} | jobs_from(arguments) | log_from(arguments)


def jobs_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for the options of `add_job_options`."""
    return {name: getattr(arguments, name) for name in ("workers", "scheduler", "fresh")}


def _counts(text: str) -> list[int]:
    try:
        return [int(item) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give whole numbers with commas between them, not {text!r}") from None
