"""Yosys, then nextpnr, on any Verilog: a whole core or one block of it."""

from dataclasses import dataclass

from pfgen.errors import PfgenError
from pfgen.synth.devices.targets import DEFAULT_TARGET, find_target
from pfgen.synth.report.tables import arrival_table, path_table, resource_table
from pfgen.synth.tools.find import find_nextpnr, find_yosys
from pfgen.synth.tools.nextpnr import Routing, router_of, run_nextpnr
from pfgen.synth.tools.yosys import Synthesis, run_yosys


@dataclass(frozen=True)
class Implementation:
    synthesis: Synthesis
    routing: Routing | None
    """None unless routing was asked for and the design fits."""

    def details(self) -> str:
        """What tuning needs: a row for every instance, the cell types, and the slowest paths."""
        synthesis, routing = self.synthesis, self.routing
        parts = [
            resource_table(synthesis, synthesis.instances).text(),
            ", ".join(f"{count:,} {cell}" for cell, count in synthesis.cells.items()),
        ]
        if routing:
            parts += [f"{routing.fmax_mhz:.1f} MHz", path_table(routing).text(), arrival_table(routing).text()]
        return "\n\n".join([*parts, f"Logs: {synthesis.folder} {routing.folder if routing else ''}".strip()])


def check_request(target: str, route: bool, route_seed: int) -> None:
    """Raise now what would otherwise come after a long wait."""
    device = find_target(target)
    find_yosys()
    if route:
        router_of(device)
        find_nextpnr(device.family)
    if not 0 < route_seed < 2**31:
        raise PfgenError(f"The route seed is {route_seed}. Give a whole number from 1 to {2**31 - 1}.")


def implement(
    verilog: str, top: str, target: str = DEFAULT_TARGET, *, route: bool = False, route_seed: int = 1
) -> Implementation:
    """Synthesise the module `top`, and with `route` place and route it. Both results are cached."""
    check_request(target, route, route_seed)
    synthesis = run_yosys(verilog, top, find_target(target))
    routable = route and not synthesis.overflows
    return Implementation(synthesis, run_nextpnr(synthesis, seed=route_seed) if routable else None)
