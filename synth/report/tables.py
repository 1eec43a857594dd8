"""A report's tables, and their text for a terminal and for Markdown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pfgen.synth.devices.resources import NAMES, Resources
from pfgen.synth.tools.nextpnr import Routing
from pfgen.synth.tools.yosys import Synthesis


@dataclass(frozen=True)
class Table:
    """The first column is text, and the others are numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: Sequence[Sequence[str]] = ()

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, *self.footer, strict=True)]
        rule = ["-" * width for width in widths]
        lines = [self.header, rule, *self.rows, *([rule, *self.footer] if self.footer else [])]
        return "\n".join("  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) for line in lines)

    def markdown(self) -> str:
        rule = ["---", *["---:"] * (len(self.header) - 1)]
        footer = [[f"**{row[0]}**", *row[1:]] for row in self.footer]
        return "\n".join(f"| {' | '.join(line)} |" for line in (self.header, rule, *self.rows, *footer))


def counts(resources: Resources) -> list[str]:
    return [f"{count:,.1f}".removesuffix(".0") for count in resources.as_dict().values()]


def resource_table(synthesis: Synthesis, rows: Mapping[str, Resources]) -> Table:
    shares = synthesis.total.shares(synthesis.target.capacity)
    return Table(
        ["Block", *(name[0].upper() + name[1:] for name in NAMES.values())],
        [[name, *counts(resources)] for name, resources in rows.items()],
        [["Total", *counts(synthesis.total)], ["Share of the device", *(f"{share:.1%}" for share in shares.values())]],
    )


def path_table(routing: Routing) -> Table:
    steps = routing.critical_path
    logic, wires = sum(step.logic_ns for step in steps), sum(step.routing_ns for step in steps)
    return Table(
        ["Critical path", "Cells", "Wires, ns", "Logic, ns"],
        [[step.signal, str(step.cells), f"{step.routing_ns:.2f}", f"{step.logic_ns:.2f}"] for step in steps],
        [["Total", str(sum(step.cells for step in steps)), f"{wires:.2f}", f"{logic:.2f}"]],
    )


def arrival_table(routing: Routing) -> Table:
    return Table(["Latest inputs", "Arrival, ns"], [[name, f"{ns:.2f}"] for name, ns in routing.arrivals_ns.items()])
