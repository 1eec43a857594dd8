"""Components as Verilog-2005: one text, memories inline, no paths, and the same bytes for the same design."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from amaranth._toolchain.yosys import YosysError
from amaranth.back import verilog as amaranth_verilog
from amaranth.lib import wiring

from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.hdl.model.bank_verilog import VerilogBanks
from pfgen.hdl.verilog.labels import with_labels
from pfgen.hdl.verilog.memories import with_padded_memories
from pfgen.hdl.verilog.multipliers import VerilogMultipliers
from pfgen.hdl.verilog.tidy import tidy
from pfgen.interface.ports import ports


def verilog(design: Design, name: str) -> str:
    """The design's core as the module `name`, with AXI4-Stream ports."""
    from pfgen.hdl.axi_core import AxiCore  # A single block's testbench should not have to load the whole core.

    return with_labels(convert(AxiCore(design), name), name, ports(design))


def convert(component: wiring.Component, name: str) -> str:
    """The module `name`, and its submodules as `name__PATH`.

    Its ports are the signature's members, with paths joined by `__`, and `clk` and `rst` (synchronous, active high).
    """
    own = _OwnModules(name)
    with amaranth_yosys():
        text = amaranth_verilog.convert(component, name, own, emit_src=False, strip_internal_attrs=True)
    return tidy(with_padded_memories(_plain_module_names(text))) + own.text


class _OwnModules:
    """The platform of an export: the parts whose Verilog pfgen writes itself."""

    def __init__(self, top: str) -> None:
        self._parts = multipliers, banks = VerilogMultipliers(top), VerilogBanks(top)
        self.get_multiplier, self.get_bank = multipliers.get_multiplier, banks.get_bank

    @property
    def text(self) -> str:
        multipliers, banks = self._parts
        return multipliers.text + with_padded_memories(banks.text)


@contextmanager
def amaranth_yosys() -> Iterator[None]:
    """Have Amaranth write Verilog with its own Yosys: one on the PATH would make the text depend on the machine."""
    before = os.environ.get("AMARANTH_USE_YOSYS")
    os.environ["AMARANTH_USE_YOSYS"] = "builtin"
    try:
        yield
    except YosysError as error:
        raise _explained(str(error)) from None
    finally:
        if before is None:
            del os.environ["AMARANTH_USE_YOSYS"]
        else:
            os.environ["AMARANTH_USE_YOSYS"] = before


def _explained(printed: str) -> CheckFailed:
    lines = printed.splitlines() or ["it stopped with no message, so the machine may have run out of memory"]
    cause = next((line for line in reversed(lines) if re.search("error:", line, re.IGNORECASE)), lines[-1])
    if re.search(r"mmap|allocate|MemoryError", printed):
        remedy = "As WebAssembly, it reserves over 4 GB of address space: raise `ulimit -v`, or free some memory."
    else:
        remedy = "Check that `python -m amaranth_yosys -V` works, and if not, install amaranth-yosys again."
    return CheckFailed(f"Amaranth's Yosys, which writes the Verilog, failed: {cause.strip()}\n{remedy}")


def _plain_module_names(text: str) -> str:
    """Amaranth names a submodule by its dotted path, an escaped identifier that some vendor tools mishandle."""
    escaped = set(re.findall(r"^module \\(\S+) ", text, flags=re.MULTILINE))

    def plain(match: re.Match[str]) -> str:
        lead, path = match.groups()
        return lead + re.sub(r"\W", "_", path.replace(".", "__")) if path in escaped else match[0]

    return re.sub(r"^(module |  )\\(\S+) ", plain, text, flags=re.MULTILINE)
