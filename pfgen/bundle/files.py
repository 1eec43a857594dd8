"""Fills the templates. A user's text reaches one only through the filters `comment` and `markdown`."""

import functools
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from pfgen.bundle import fields
from pfgen.bundle.vectors import Action, Steps
from pfgen.core.input_packet import ELEMENT_PRESENT_BIT
from pfgen.design import Design
from pfgen.interface.clocks import longest_period, start_clocks
from pfgen.interface.design_hash import design_hash
from pfgen.interface.ports import CLOCK_MHZ, ports
from pfgen.interface.registers import ADDRESS_BITS, BIT_MEANINGS, RESPONSE_CLOCKS, WORD, RegisterMap, Status, StepStatus
from pfgen.support.escaping import ECP5_MACRO, comment, markdown_text

TEMPLATES = {
    ".v": "core.v",
    ".md": "datasheet.md",
    ".h": "header.h",
    "_driver.h": "driver.h",
    "_example.v": "example.v",
    "_tb.v": "testbench.v",
    "_inputs.hex": "inputs.hex",
    "_expected.hex": "expected.hex",
    ".sdc": "clock.sdc",
    ".lpf": "clock.lpf",
    ".core": "fusesoc.core",
    "_vivado.tcl": "vivado.tcl",
}
"""By the end of each file's name."""
REGISTER_TEMPLATES = {".dtsi": "device_tree.dtsi"}
"""For a core that has registers."""


def bundle_files(
    design: Design, name: str, verilog: str, actions: Sequence[Action], precision: str = ""
) -> dict[str, str]:
    """The text of each file, by its name.

    `verilog` is the module `name`, and `actions` are its testbench's. `precision` says how fixed point compared with
    float, in plain text with a line for each paragraph.
    """
    facts = _facts(design) | _vectors(design, actions) | {"name": name, "verilog": verilog, "precision": precision}
    templates = TEMPLATES | (REGISTER_TEMPLATES if facts["registers"] else {})
    return {name + end: _environment().get_template(f"{path}.jinja").render(facts) for end, path in templates.items()}


def _facts(design: Design) -> dict[str, Any]:
    options = {**design.stated_options(), "outputs": ",".join(design.outputs)}
    return {
        "design": design,
        "design_hash": f"{design_hash(design):08x}",
        "version": version("pfgen"),
        "options": {option.replace("_", "-"): value for option, value in options.items() if option != "parameters"},
        "parameters": _shown_parameters(design),
        "formula": design.timing.formula,
        "frame": design.system.frame,
        "streams": design.streams,
        "flag_masks": fields.flag_masks(design),
        "ports": ports(design),
        "inputs": fields.input_fields(design),
        "series": fields.input_series(design),
        "bits_that_need": functools.partial(fields.bits_that_need, design),
        "input_spellings": fields.input_spellings(design),
        "outputs": fields.output_fields(design),
        "estimate_members": fields.estimate_members(design),
        "registers": RegisterMap(design) if design.control != "none" else None,
    }


def _shown_parameters(design: Design) -> dict[str, Any]:
    """A file goes by its own name, so that a bundle does not depend on where it was made."""
    given = {name: value for name, value in design.parameters.items() if value is not None}
    return {name: Path(value).name if isinstance(value, str) else value for name, value in given.items()}


def _vectors(design: Design, actions: Sequence[Action]) -> dict[str, Any]:
    runs = [action for action in actions if isinstance(action, Steps)]
    step_clocks = longest_period(design) + design.latency_cycles
    steps = [step for run in runs for step in zip(run.packets, run.estimates, run.lasts, strict=True)]
    return {
        "actions": actions,
        "packets": [design.streams.step_transfers(packet, last) for packet, _, last in steps],
        "estimates": [design.streams.estimate_transfers(estimate, last) for _, estimate, last in steps],
        "patience": 4 * (step_clocks + start_clocks(design) + design.particles) + 1000,
    }


def aligned(table: str) -> str:
    """Lines whose cells are parted by tabs, as columns. `comment_text` leaves no tab in a user's text."""
    rows = [line.split("\t") for line in table.splitlines()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pfgen.bundle"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "aligned": aligned,
        "comment": comment,
        "markdown": markdown_text,
        "kind": fields.kind_of,
        "unit": fields.unit_text,
        "number": fields.number_text,
        "c_type": fields.c_type,
        "c_integer": fields.c_integer,
        "hex": lambda word, bits=WORD.width: f"{word & (1 << bits) - 1:0{-(-bits // 4)}X}",
        "double": lambda number: repr(float(number)),
    }
    environment.globals |= {"BIT_MEANINGS": BIT_MEANINGS, "CLOCK_MHZ": CLOCK_MHZ, "ECP5_MACRO": ECP5_MACRO}
    environment.globals |= {"Status": Status, "StepStatus": StepStatus, "ELEMENT_PRESENT_BIT": ELEMENT_PRESENT_BIT}
    environment.globals |= {"ADDRESS_BITS": ADDRESS_BITS, "RESPONSE_CLOCKS": RESPONSE_CLOCKS}
    return environment
