"""A measured figure beside its target."""

from typing import NamedTuple


class Row(NamedTuple):
    name: str
    measured: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.measured <= (self.at_most or self.measured)

    def __str__(self) -> str:
        target = f"≤ {self.at_most:,g}" if self.at_most else f"≥ {self.at_least:,g}" if self.at_least else ""
        verdict = "" if not target else "met" if self.met else "MISSED"
        figure = f"{self.measured:,.0f}" if self.measured >= 100 else f"{self.measured:.2f}"
        return f"{self.name:<52} {figure:>9} {self.unit:<9} {target:<10} {verdict}".rstrip()
