"""Places and routes a synthesised design, for its clock rate and its slowest paths."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfgen.errors import CheckFailed, PfgenError
from pfgen.support.cache import cached
from pfgen.synth.devices.resources import REMEDIES
from pfgen.synth.devices.targets import TARGETS, Target
from pfgen.synth.tools.find import find_nextpnr
from pfgen.synth.tools.yosys import Synthesis, read_netlist

_STATIC_PLACER_LUTS = 3000
"""The static placer has a fixed cost, and is the faster one from about this size."""
_ENDPOINTS_KEPT = 40

CONFIGURATION = "configuration.txt"
"""The routed design, as a packer takes it."""
_CONSTRAINTS = "constraints.txt"
_BOARD_OPTIONS = {"ecp5": ("--lpf", "--textcfg"), "ice40": ("--pcf", "--asc")}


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


def check_routable(target: Target) -> None:
    if not target.routes:
        others = " or ".join(name for name, other in TARGETS.items() if other.routes)
        raise PfgenError(f"nextpnr cannot route for {target.name}. Leave out --route, or choose the target {others}.")


def run_nextpnr(
    synthesis: Synthesis, *, seed: int = 1, placer: str | None = None, constraints: str | None = None
) -> Routing:
    """With `constraints`, the text of an LPF or PCF file, the ports take pins and the folder gets `CONFIGURATION`.

    Otherwise it routes out of context: only the clock has a pin, and paths from and to the other ports are not timed.
    """
    target = synthesis.target
    check_routable(target)
    nextpnr = find_nextpnr(target.family)
    if placer is None:
        large = target.family == "ecp5" and synthesis.total.luts >= _STATIC_PLACER_LUTS
        placer = "static" if large and _has_static_placer(nextpnr.version) else "heap"
    options = [*target.nextpnr_options, "--placer", placer, "--seed", str(seed), "--timing-allow-fail"]
    options += ["--json", "netlist.json", "--report", "report.json", "--detailed-timing-report"]
    key = [synthesis.folder.name]
    if constraints is not None:
        pins_option, output_option = _BOARD_OPTIONS[target.family]
        options += [pins_option, _CONSTRAINTS, output_option, CONFIGURATION]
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
    return Routing(report["fmax"][clock]["achieved"], _steps(slowest), _arrivals(report), seed, nextpnr.version, folder)


def check_logic_cells(log: str, target: Target) -> None:
    """A LUT and a flip-flop cannot always share a cell, so a design can run out of cells with enough of both."""
    for used, available in re.findall(r"(?:ICESTORM_LC|TRELLIS_COMB): *(\d+)/ *(\d+)", log):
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


def _steps(segments: list[dict[str, Any]]) -> tuple[PathStep, ...]:
    steps: list[PathStep] = []
    for segment in segments:
        if segment["type"] in ("clk-skew", "clk-to-clk"):
            continue
        signal = _signal(segment["to"]["cell"])
        last = steps.pop() if steps and steps[-1].signal == signal else PathStep(signal, 0, 0, 0)
        if segment["type"] == "routing":
            steps.append(PathStep(signal, last.cells, last.logic_ns, last.routing_ns + segment["delay"]))
        else:
            steps.append(PathStep(signal, last.cells + 1, last.logic_ns + segment["delay"], last.routing_ns))
    return tuple(steps)


def _arrivals(report: dict[str, Any]) -> dict[str, float]:
    latest: dict[str, float] = {}
    for net in report.get("detailed_net_timings", ()):
        for endpoint in net["endpoints"]:
            signal, delay = _signal(endpoint["cell"]), endpoint["delay"]
            latest[signal] = max(latest.get(signal, 0), delay[-1] if isinstance(delay, list) else delay)
    return dict(sorted(latest.items(), key=lambda item: -item[1])[:_ENDPOINTS_KEPT])
