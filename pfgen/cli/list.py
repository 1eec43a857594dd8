"""Show the built-in models, the schemes, the targets and the boards, with their parameters."""

import argparse

import pfgen
from pfgen.cli.console import show


def configure(parser: argparse.ArgumentParser) -> None:
    """There are no options."""


def execute(arguments: argparse.Namespace) -> None:
    show(arguments, pfgen.catalogue())
