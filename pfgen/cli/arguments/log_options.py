"""The arguments that name a log, or several, and say how to read them."""

import argparse
from pathlib import Path
from typing import Any

from pfgen.cli.arguments.options import pairs


def add_log_options(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    """Add LOG, --column, --time and --time-unit."""
    text = "a log or recording, or - for standard input; several are merged by time"
    text += " (default: one drawn from the model)" if optional else ""
    parser.add_argument("log", metavar="LOG", nargs="*" if optional else "+", help=text)
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="MODEL_NAME=LOG_NAME",
        help="a column's or an array's other name: also a number from 1, TOPIC.field or LOG:NAME; repeats",
    )
    parser.add_argument("--time", metavar="COLUMN", help="the column of times, or one for each log, as in t,stamp")
    parser.add_argument(
        "--time-unit",
        metavar="s|ms|us|ns",
        help="their unit, or one for each log (default: s; bags and ULog know theirs)",
    )


def log_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that give a public call its log."""
    names = arguments.log or [None]
    return {
        # In a list, a name such as `1` would pass for a reading.
        "log": names[0] if len(names) == 1 else [name if name == "-" else Path(name) for name in names],
        "columns": pairs("--column", "MODEL_NAME=LOG_NAME", arguments.column),
        "time": arguments.time,
        "time_unit": arguments.time_unit,
    }
