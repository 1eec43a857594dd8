"""Synthesises any Verilog text for a target and counts what it uses."""

import gzip
import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from pfgen.support.cache import cached
from pfgen.synth.devices.resources import Resources
from pfgen.synth.devices.targets import Target
from pfgen.synth.report.usage import Usage
from pfgen.synth.tools.find import find_yosys
from pfgen.synth.tools.netlist import Netlist


@dataclass(frozen=True)
class Synthesis(Usage):
    cells: dict[str, int]
    """The number of cells of each of the family's types."""
    folder: Path
    """The cache entry, with the script, the log and the netlist."""


def run_yosys(verilog: str, top: str, target: Target) -> Synthesis:
    yosys = find_yosys()
    script = target.yosys_script("design.v", top) + "stat\nblackbox =A:whitebox\nwrite_json netlist.json\n"

    def build(folder: Path) -> None:
        (folder / "design.v").write_text(verilog, "utf-8")
        (folder / "design.ys").write_text(script, "utf-8")
        yosys.run(["-s", "design.ys"], folder, f"Synthesising for {target.name}")
        module = json.loads((folder / "netlist.json").read_bytes())["modules"][top]
        (folder / "netlist.json.gz").write_bytes(gzip.compress(json.dumps(module).encode(), compresslevel=1))
        (folder / "netlist.json").unlink()

    folder = cached("yosys", "\n".join([yosys.version, script, verilog]), build)
    netlist = read_netlist(folder)
    instances: defaultdict[str, Resources] = defaultdict(Resources)
    for cell, cost in target.family.cell_costs(netlist):
        instances[netlist.owners[cell]] += cost
    cells = Counter(cell.type for cell in netlist.cells)
    return Synthesis(target, dict(sorted(instances.items())), yosys.version, dict(cells.most_common()), folder)


def read_netlist(folder: Path) -> Netlist:
    return Netlist(json.loads(gzip.decompress((folder / "netlist.json.gz").read_bytes())))
