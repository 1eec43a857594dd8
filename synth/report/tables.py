"""A report's tables."""

from collections.abc import Mapping

from pfgen.support.text_table import TextTable
from pfgen.synth.devices.resources import NAMES, Resources
from pfgen.synth.report.usage import Usage
from pfgen.synth.tools.nextpnr import Routing


def counts(resources: Resources) -> list[str]:
    return [f"{count:,.1f}".removesuffix(".0") for count in resources.as_dict().values()]


def resource_table(synthesis: Usage, rows: Mapping[str, Resources]) -> TextTable:
    shares = synthesis.total.shares(synthesis.target.capacity)
    return TextTable(
        ["Block", *(name[0].upper() + name[1:] for name in NAMES.values())],
        [[name, *counts(resources)] for name, resources in rows.items()],
        [["Total", *counts(synthesis.total)], ["Share of the device", *(f"{share:.1%}" for share in shares.values())]],
    )


def path_table(routing: Routing) -> TextTable:
    steps = routing.critical_path
    logic, wires = sum(step.logic_ns for step in steps), sum(step.routing_ns for step in steps)
    return TextTable(
        ["Critical path", "Cells", "Wires, ns", "Logic, ns"],
        [[step.signal, str(step.cells), f"{step.routing_ns:.2f}", f"{step.logic_ns:.2f}"] for step in steps],
        [["Total", str(sum(step.cells for step in steps)), f"{wires:.2f}", f"{logic:.2f}"]],
    )


def arrival_table(routing: Routing) -> TextTable:
    return TextTable(
        ["Latest inputs", "Arrival, ns"], [[name, f"{ns:.2f}"] for name, ns in routing.arrivals_ns.items()]
    )
