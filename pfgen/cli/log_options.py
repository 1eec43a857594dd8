"""The arguments that name a log, and say how to read it."""

import argparse
from typing import Any

from pfgen.cli.options import pairs


def add_log_options(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    """Add LOG and --column."""
    text = "a log file, or - for standard input" + (" (default: one drawn from the model)" if optional else "")
    parser.add_argument("log", metavar="LOG", nargs="?" if optional else None, help=text)
    parser.add_argument(
        "--column", action="append", default=[], metavar="MODEL_NAME=LOG_NAME", help="a column's other name; repeats"
    )


def log_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that give a public call its log."""
    return {"log": arguments.log, "columns": pairs("--column", "MODEL_NAME=LOG_NAME", arguments.column)}
