"""Places and routes a synthesised design, for its clock rate and its slowest paths."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfgen.errors import CheckFailed, PfgenError
from pfgen.support.cache import cached
from pfgen.synth.devices.resources import REMEDIES
from pfgen.synth.devices.targets import FAMILIES, Target
from pfgen.synth.families.family import Router
from pfgen.synth.tools.find import find_nextpnr
from pfgen.synth.tools.netlist import Cell
from pfgen.synth.tools.timing import HardBlock, Segment, TimingGraph
from pfgen.synth.tools.yosys import Synthesis, read_netlist

_STATIC_PLACER_LUTS = 3000
"""The static placer has a fixed cost, and is the faster one from about this size."""
_ENDPOINTS_KEPT = 40

CONFIGURATION = "configuration.txt"
"""The routed design, as a packer takes it."""
_CONSTRAINTS = "constraints.txt"
_DELAYS = "delays.sdf"


@dataclass(frozen=True)
class PathStep:
    """Consecutive cells of a path that make one signal, with the wires that lead to them."""

    signal: str
    cells: int
    logic_ns: float
    routing_ns: float


@dataclass(frozen=True)
class Routing:
    fmax_mhz: float
    critical_path: tuple[PathStep, ...]
    """From the register that launches it to the one that captures it."""
    arrivals_ns: dict[str, float]
    """The registers and memories whose inputs settle last, without their set-up times; latest first."""
    seed: int
    tool: str
    folder: Path


def router_of(target: Target) -> Router:
    if target.family.router is None:
        others = " or ".join(family.name for family in FAMILIES if family.router)
        raise PfgenError(f"nextpnr cannot route for {target.name}. Leave out --route, or choose an {others} target.")
    return target.family.router


def run_nextpnr(
    synthesis: Synthesis, *, seed: int = 1, placer: str | None = None, constraints: str | None = None
) -> Routing:
    """With `constraints`, the text of an LPF or PCF file, the ports take pins and the folder gets `CONFIGURATION`.

    Otherwise it routes out of context: only the clock has a pin, and paths from and to the other ports are not timed.
    """
    target = synthesis.target
    router = router_of(target)
    nextpnr = find_nextpnr(target.family)
    if placer is None:
        large = router.has_static_placer and synthesis.total.luts >= _STATIC_PLACER_LUTS
        placer = "static" if large and _has_static_placer(nextpnr.version) else "heap"
    options = [*target.nextpnr_options, "--placer", placer, "--seed", str(seed), "--timing-allow-fail"]
    options += ["--json", "netlist.json", "--report", "report.json", "--detailed-timing-report"]
    options += ["--sdf", _DELAYS] if router.untimed_block else []
    key = [synthesis.folder.name]
    if constraints is not None:
        options += [f"--{router.constraints_format}", _CONSTRAINTS, router.configuration_option, CONFIGURATION]
        key.append(constraints)

    def build(folder: Path) -> None:
        netlist = read_netlist(synthesis.folder).for_routing(pins=constraints is not None)
        (folder / "netlist.json").write_text(json.dumps(netlist))
        if constraints is not None:
            (folder / _CONSTRAINTS).write_text(constraints)
        try:
            nextpnr.run(options, folder, f"Placing and routing {synthesis.total.luts:,} LUTs (minutes for each 10,000)")
        except CheckFailed:
            check_logic_cells((folder / f"{nextpnr.name}.log").read_text(errors="replace"), target)
            raise
        (folder / "netlist.json").unlink()

    folder = cached("nextpnr", "\n".join([nextpnr.version, *options, *key]), build)
    report = json.loads((folder / "report.json").read_bytes())
    if not report["fmax"]:
        raise CheckFailed(f"nextpnr found no path from one register to another, so no clock rate. See {folder}")
    clock = min(report["fmax"], key=lambda name: report["fmax"][name]["achieved"])
    paths = [path["path"] for path in report["critical_paths"] if clock in path["from"] and clock in path["to"]]
    slowest = max(paths, key=lambda path: sum(segment["delay"] for segment in path))
    fmax_mhz = report["fmax"][clock]["achieved"]
    path = [
        Segment(part["to"]["cell"], part["type"] == "routing", part["delay"])
        for part in slowest
        if part["type"] not in ("clk-skew", "clk-to-clk")
    ]
    if router.untimed_block and synthesis.total.dsps:
        whole = _slowest_with_blocks(synthesis, router.untimed_block, (folder / _DELAYS).read_text("utf-8"))
        whole_mhz = 1000 / sum(segment.ns for segment in whole)
        if whole_mhz < fmax_mhz:
            fmax_mhz, path = whole_mhz, whole
    return Routing(fmax_mhz, _steps(path), _arrivals(report), seed, nextpnr.version, folder)


def _slowest_with_blocks(
    synthesis: Synthesis, timing_of: Callable[[Cell], HardBlock | None], sdf: str
) -> list[Segment]:
    cells = read_netlist(synthesis.folder).cells

    def block_of(name: str) -> HardBlock | None:
        numbered = re.match(r"(\d+):", name)
        return timing_of(cells[int(numbered[1])]) if numbered else None

    return TimingGraph(sdf, block_of).slowest_path()


def check_logic_cells(log: str, target: Target) -> None:
    """A LUT and a flip-flop cannot always share a cell, so a design can run out of cells with enough of both."""
    for used, available in re.findall(rf"{router_of(target).logic_cell}: *(\d+)/ *(\d+)", log):
        if int(used) > int(available):
            raise CheckFailed(
                f"The core does not fit {target.name}.\nIt needs {int(used):,} logic cells and the device has "
                f"{int(available):,}. Try {REMEDIES['luts']}."
            )


def _has_static_placer(version: str) -> bool:
    release = re.search(r"(\d+)\.(\d+)", version)
    return release is not None and (int(release[1]), int(release[2])) >= (0, 8)


def _signal(cell: str) -> str:
    """The label that `Netlist.for_routing` put in a cell's name."""
    labelled = re.match(r"\d+:(.*):", cell)
    return labelled[1] if labelled else "(carry chain)" if "CCU2" in cell or "LC" in cell else cell


def _steps(segments: list[Segment]) -> tuple[PathStep, ...]:
    steps: list[PathStep] = []
    for segment in segments:
        signal = _signal(segment.cell)
        last = steps.pop() if steps and steps[-1].signal == signal else PathStep(signal, 0, 0, 0)
        if segment.is_wire:
            steps.append(PathStep(signal, last.cells, last.logic_ns, last.routing_ns + segment.ns))
        else:
            steps.append(PathStep(signal, last.cells + 1, last.logic_ns + segment.ns, last.routing_ns))
    return tuple(steps)


def _arrivals(report: dict[str, Any]) -> dict[str, float]:
    latest: dict[str, float] = {}
    for net in report.get("detailed_net_timings", ()):
        for endpoint in net["endpoints"]:
            signal, delay = _signal(endpoint["cell"]), endpoint["delay"]
            latest[signal] = max(latest.get(signal, 0), delay[-1] if isinstance(delay, list) else delay)
    return dict(sorted(latest.items(), key=lambda item: -item[1])[:_ENDPOINTS_KEPT])
