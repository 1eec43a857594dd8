"""Show how full the cache of simulators, syntheses and runs is, or empty it."""

import argparse

import pfgen
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clear", action="store_true", help="remove all that no running command is using")


def execute(arguments: argparse.Namespace) -> None:
    show(arguments, pfgen.cache(clear=arguments.clear))
