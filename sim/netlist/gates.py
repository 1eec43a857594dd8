"""Writes a flattened Yosys netlist as instances of its cells' models. An undefined bit is 0, as in a bitstream."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

Bits = list[int | str]
"""Nets' numbers, or constants such as "0", lowest first."""
Nets = Mapping[int | str, str]

_OWN_PREFIX = "pfgen_"
_LONGEST_LITERAL = 4096
_MODULE = re.compile(r"^(?:\(\*[^\n]*\*\)\s*)*module \\?([^\s(;]+).*?\bendmodule", re.MULTILINE | re.DOTALL)


def netlist_verilog(module: Mapping[str, Any], top: str, library: Path, hard_blocks: str, macros: Sequence[str]) -> str:
    """The netlist `module`, from Yosys's JSON, as the module `top`, and the models that it needs.

    Those come from `library`, which is Yosys's, unless the file `hard_blocks` of this folder has `pfgen_CELL`.
    """
    own_text = _with_includes(Path(str(files(__package__)), hard_blocks))
    own_models = {found[1]: set(re.findall(r"\w+", found[0])) for found in _MODULE.finditer(own_text)}
    cells = [cell for cell in module["cells"].values() if cell["type"] != "$scopeinfo"]
    nets = _net_names(module["ports"], cells)
    instances = [_instance(f"cell{index}", cell, nets, own_models) for index, cell in enumerate(cells)]
    netlist = "\n".join([*_heading(top, module["ports"], nets), *instances, "endmodule\n"])
    defines = "".join(f"`define {macro}\n" for macro in macros)
    from_library = {cell["type"] for cell in cells if _OWN_PREFIX + cell["type"] not in own_models}
    return f"{defines}{_only(from_library, _without_timing(_with_includes(library)))}\n{own_text}\n{netlist}"


def _with_includes(path: Path) -> str:
    def included(line: re.Match[str]) -> str:
        return _with_includes(path.with_name(line[1]))

    return re.sub(r'^\s*`include "(.*)"', included, path.read_text("utf-8"), flags=re.MULTILINE)


def _only(cell_types: set[str], library: str) -> str:
    """The library without the modules that these cells do not need, some of which Verilator refuses."""
    mentions = {found[1]: set(re.findall(r"\w+", found[0])) for found in _MODULE.finditer(library)}
    needed, wanted = set[str](), cell_types
    while wanted := (wanted & mentions.keys()) - needed:
        needed |= wanted
        wanted = {word for name in wanted for word in mentions[name]}
    return _MODULE.sub(lambda found: found[0] if found[1] in needed else "", library)


def _without_timing(library: str) -> str:
    """Static timing covers the delays, and the bench has its own timescale."""
    library = re.sub(r"^\s*specify\b.*?endspecify", "", library, flags=re.MULTILINE | re.DOTALL)
    return re.sub(r"^`timescale.*", "", library, flags=re.MULTILINE)


def _net_names(ports: Mapping[str, Any], cells: Sequence[Mapping[str, Any]]) -> dict[int | str, str]:
    """A net that goes both ways has its port's name."""
    everywhere = [bits for cell in cells for bits in cell["connections"].values()]
    everywhere += [port["bits"] for port in ports.values()]
    names: dict[int | str, str] = {bit: f"n{bit}" for bits in everywhere for bit in bits if isinstance(bit, int)}
    for name, port in ports.items():
        if port["direction"] == "inout":
            names |= {bit: f"{name}[{place}]" for place, bit in enumerate(port["bits"])}
    return names | {"0": "1'b0", "1": "1'b1", "x": "1'b0", "z": "1'b0"}


def _heading(top: str, ports: Mapping[str, Any], nets: Nets) -> Iterator[str]:
    declared = (f"{port['direction']} [{len(port['bits']) - 1}:0] {name}" for name, port in ports.items())
    yield f"module {top}({', '.join(declared)});"
    yield from (f"  wire {name};" for name in nets.values() if name.isidentifier())
    for name, port in ports.items():
        if port["direction"] == "output":
            yield f"  assign {name} = {_joined(port['bits'], nets)};"
        elif port["direction"] == "input":
            yield f"  assign {_joined(port['bits'], nets)} = {name};"


def _instance(name: str, cell: Mapping[str, Any], nets: Nets, own_models: Mapping[str, set[str]]) -> str:
    kind, parameters, connections = cell["type"], cell["parameters"], cell["connections"]
    if words := own_models.get(_OWN_PREFIX + kind):
        # These take a row of numbered pins or parameters as one vector, and leave out what no core uses.
        kind = _OWN_PREFIX + kind
        parameters = {key: value for key, value in _joined_parameters(parameters).items() if key in words}
        connections = {pin: bits for pin, bits in _joined_pins(connections).items() if pin in words}
    settings = ", ".join(f".{key}({_literal(value)})" for key, value in parameters.items())
    pins = ", ".join(f".{pin}({_joined(bits, nets)})" for pin, bits in connections.items() if bits)
    return f"  {kind} {f'#({settings}) ' if settings else ''}{name} ({pins});"


def _joined_pins(connections: Mapping[str, Bits]) -> dict[str, Bits]:
    """A0, A1 and so on, as A."""
    rows: defaultdict[str, dict[int, Bits]] = defaultdict(dict)
    for pin, bits in connections.items():
        stem = re.sub(r"(?<=[A-Z])\d+$", "", pin)
        rows[stem][int(pin.removeprefix(stem) or 0)] = bits
    return {stem: [bit for place in sorted(row) for bit in row[place]] for stem, row in rows.items()}


def _joined_parameters(parameters: Mapping[str, str]) -> dict[str, str]:
    """INIT_00, INIT_01 and so on, as INIT."""
    joined: defaultdict[str, str] = defaultdict(str)
    for key in sorted(parameters, reverse=True):
        joined[re.sub(r"_[0-9A-F]{2}$", "", key)] += parameters[key]
    return joined


def _literal(value: str) -> str:
    """Yosys writes a number in binary, and puts a space after a text that could pass for one."""
    if not re.fullmatch("[01xz]+", value):
        return f'"{value.removesuffix(" ")}"'
    known = re.sub("[xz]", "0", value)
    pieces = [known[first : first + _LONGEST_LITERAL] for first in range(0, len(known), _LONGEST_LITERAL)]
    literals = [f"{len(piece)}'h{int(piece, 2):x}" for piece in pieces]
    return literals[0] if len(literals) == 1 else f"{{{', '.join(literals)}}}"


def _joined(bits: Bits, nets: Nets) -> str:
    names = [nets[bit] for bit in reversed(bits)]
    return names[0] if len(names) == 1 else f"{{{', '.join(names)}}}"
