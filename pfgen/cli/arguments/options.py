"""The arguments that commands share: the model, its design options, and the log."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Iterable
from typing import Any

import pfgen
from pfgen.errors import PfgenError
from pfgen.support.files import check_output

_DESIGN_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "particles": (int, "N", "16 to 65,536: a multiple of the lanes, and at least 8 a lane (default: 1024)"),
    "lanes": (int, "P", "1, 2, 4, 8, 16 or 32 (default: 4, or 1 for a scheme that has no lanes)"),
    "scheme": (str, "NAME[:key=value,...]", "the resampling scheme; see `pfgen list` (default: systematic)"),
    "bits": (int, "B", "width of a state that names no resolution of its own (default: the compiler chooses)"),
    "outputs": (str, "LIST", "statistics to compute (default: mean,sd,ess,likelihood)"),
    "seed": (int, "S", "seeds every random number (default: 0)"),
    "control": (
        str,
        "none|axi-lite|cpu",
        "a register port; cpu also takes steps, and has an interrupt (default: none)",
    ),
    "marginalise": (str, "LIST", "states that each particle carries as a Gaussian, such as speeds (default: none)"),
    "stream_bytes": (int, "B", "width of both streams, for DMA: 4, 8, 16, 32 or 64 (default: a whole packet)"),
    "terms": (int, "T", "terms of a sum that each lane takes in a clock (default: 1)"),
    "filters": (int, "K", "independent filters that share the core (default: 1)"),
}


def add_design_options(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add MODEL and the design options, but for those in `without`, which the command defines in its own way."""
    parser.add_argument("model", metavar="MODEL", help="a built-in model's name, file.py or file.py:Class")
    group = parser.add_argument_group("design options")
    names = [name for name in _DESIGN_OPTIONS if name not in without]
    for name in names:
        kind, metavar, text = _DESIGN_OPTIONS[name]
        group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)
    group.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a model parameter; repeats")
    group.add_argument("--design", metavar="FILE", help="the same options as TOML; flags override it")
    parser.set_defaults(design_options=names)


def design_from(arguments: argparse.Namespace, **overrides: Any) -> pfgen.Design:
    """The design that the arguments describe."""
    options = {name: value for name in arguments.design_options if (value := getattr(arguments, name)) is not None}
    options["parameters"] = {name: number(text) for name, text in pairs("--set", "NAME=VALUE", arguments.set).items()}
    if arguments.design is None:
        return pfgen.Design(arguments.model, **options | overrides)
    return pfgen.load_design(arguments.model, arguments.design, **options | overrides)


def input_files(arguments: argparse.Namespace) -> list[str]:
    """The files that the arguments name as inputs, which no output may replace."""
    model = getattr(arguments, "model", "")
    names = [model, model.rpartition(":")[0], getattr(arguments, "design", None)]
    logs = getattr(arguments, "log", None)
    names += logs if isinstance(logs, list) else [logs]
    return [name for name in names if name]


def protect_inputs(arguments: argparse.Namespace, *outputs: str | None) -> None:
    """Refuse an output file that is the model, the design file or the log."""
    for output in outputs:
        if output not in (None, "-"):
            check_output(str(output), input_files(arguments))


def add_simulator_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--simulator", default="verilator", metavar="verilator|icarus", help="runs the Verilog (default: verilator)"
    )


def comma_list(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.split(",") if item.strip())


def pairs(option: str, form: str, texts: Iterable[str]) -> dict[str, str]:
    """The two sides of each `=`. As with any option, the last of a name wins."""
    found = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise PfgenError(f"{option} takes {form}, not {text!r}.")
        found[name] = value
    return found


def number(text: str) -> int | float | str:
    """Other text goes to the model as it is, to be accepted or refused there."""
    for kind in (int, float):
        try:
            return kind(text.replace("−", "-"))
        except ValueError:
            pass
    return text
