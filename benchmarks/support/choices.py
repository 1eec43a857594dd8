"""The parts of a benchmark that its command line asks for."""

import argparse
from collections.abc import Collection


def chosen(parser: argparse.ArgumentParser, given: list[str], known: Collection[str], plural: str) -> list[str]:
    """Those that are given, or with none, all. An unknown name ends the program."""
    if not set(known) >= set(given):
        parser.error(f"the {plural} are {', '.join(known)}")
    return given or list(known)
