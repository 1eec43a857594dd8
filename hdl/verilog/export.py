"""Components as Verilog-2005: one text, memories inline, no paths, and the same bytes for the same design."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from amaranth.back import verilog as amaranth_verilog
from amaranth.lib import wiring

from pfgen.design import Design
from pfgen.hdl.verilog.multipliers import VerilogMultipliers
from pfgen.hdl.verilog.tidy import tidy


def verilog(design: Design, name: str) -> str:
    """The design's core as the module `name`, with AXI4-Stream ports."""
    from pfgen.hdl.axi_core import AxiCore  # A single block's testbench should not have to load the whole core.

    return convert(AxiCore(design), name)


def convert(component: wiring.Component, name: str) -> str:
    """The module `name`, and its submodules as `name__PATH`.

    Its ports are the signature's members, with paths joined by `__`, and `clk` and `rst` (synchronous, active high).
    """
    multipliers = VerilogMultipliers(name)
    with _builtin_yosys():
        text = amaranth_verilog.convert(component, name, multipliers, emit_src=False, strip_internal_attrs=True)
    return tidy(_plain_module_names(text)) + multipliers.text


@contextmanager
def _builtin_yosys() -> Iterator[None]:
    """A Yosys on the PATH would make the text depend on the machine."""
    before = os.environ.get("AMARANTH_USE_YOSYS")
    os.environ["AMARANTH_USE_YOSYS"] = "builtin"
    try:
        yield
    finally:
        if before is None:
            del os.environ["AMARANTH_USE_YOSYS"]
        else:
            os.environ["AMARANTH_USE_YOSYS"] = before


def _plain_module_names(text: str) -> str:
    """Amaranth names a submodule by its dotted path, an escaped identifier that some vendor tools mishandle."""
    escaped = set(re.findall(r"^module \\(\S+) ", text, flags=re.MULTILINE))

    def plain(match: re.Match[str]) -> str:
        lead, path = match.groups()
        return lead + re.sub(r"\W", "_", path.replace(".", "__")) if path in escaped else match[0]

    return re.sub(r"^(module |  )\\(\S+) ", plain, text, flags=re.MULTILINE)
