"""A core's resources and timing: as text, as Markdown and as plain data."""

from dataclasses import asdict, dataclass
from typing import Any

from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.support.escaping import markdown_text, one_line
from pfgen.support.text_table import TextTable
from pfgen.synth.devices.resources import Resources
from pfgen.synth.estimate.forecast import ESTIMATE_NOTE, Estimate
from pfgen.synth.flow import Implementation
from pfgen.synth.report.tables import path_table, resource_table


@dataclass(frozen=True)
class Report:
    """What `pfgen.synthesise` returns."""

    design: Design
    implementation: Implementation | Estimate

    @property
    def _does_not_fit(self) -> str:
        return "By this estimate the core does not fit" if self._is_estimate else "The core does not fit"

    @property
    def _is_estimate(self) -> bool:
        return isinstance(self.implementation, Estimate)

    @property
    def total(self) -> Resources:
        return self.implementation.synthesis.total

    @property
    def blocks(self) -> dict[str, Resources]:
        return self.implementation.synthesis.blocks

    @property
    def fits(self) -> bool:
        return not self.implementation.synthesis.overflows

    @property
    def fmax_mhz(self) -> float | None:
        """From static timing; None unless routed."""
        routing = self.implementation.routing
        return routing.fmax_mhz if routing else None

    @property
    def step_us(self) -> float | None:
        return self.design.cycles_per_step / self.fmax_mhz if self.fmax_mhz else None

    def check(self) -> None:
        """Raise CheckFailed if the core does not fit, with what is short and the options that would help."""
        synthesis = self.implementation.synthesis
        if lines := synthesis.shortages(self.design):
            raise CheckFailed("\n".join([f"{self._does_not_fit} {synthesis.target.name}.", *lines]))

    def as_dict(self) -> dict[str, Any]:
        synthesis, routing = self.implementation.synthesis, self.implementation.routing
        return {
            "model": self.design.system.name,
            "options": self.design.options(),
            "bias": self.design.scheme.bias_kind(),
            "target": synthesis.target.name,
            **self.total.as_dict(),
            "shares": self.total.shares(synthesis.target.capacity),
            "fits": self.fits,
            "blocks": {name: resources.as_dict() for name, resources in self.blocks.items()},
            "cycles_per_step": self.design.cycles_per_step,
            "period_formula": self.design.timing.formula,
            "latency_cycles": self.design.latency_cycles,
            "fmax_mhz": self.fmax_mhz,
            "step_us": self.step_us,
            "critical_path": [asdict(step) for step in routing.critical_path] if routing else None,
            "tools": self._tools(),
        }

    def __str__(self) -> str:
        facts = "\n".join(f"{name:<8} {value}" for name, value in self._facts().items())
        return "\n\n".join(
            [one_line(self._title()), facts, *(table.text() for table in self._tables()), *self._notes()]
        )

    def markdown(self) -> str:
        facts = "\n".join(f"- **{name}:** {value}" for name, value in self._facts().items())
        tables = (table.markdown() for table in self._tables())
        made_with = f"Made with {' and '.join(self._tools())}."
        return "\n\n".join([f"# {markdown_text(self._title())}", facts, *tables, *self._notes(), made_with]) + "\n"

    def _title(self) -> str:
        design = self.design
        lanes = f"{design.lanes} lane{'s' if design.lanes > 1 else ''}"
        return f"{design.system.name}: {design.particles:,} particles, {lanes}, {design.scheme}"

    def _facts(self) -> dict[str, str]:
        design, target = self.design, self.implementation.synthesis.target
        facts = {
            "Target": f"{target.name} ({target.device})",
            "Period": f"{design.cycles_per_step:,} clocks = {design.timing.formula}",
            "Latency": f"{design.latency_cycles:,} clocks",
        }
        if self.fmax_mhz and self.step_us:
            facts["Clock"] = f"{self.fmax_mhz:.1f} MHz"
            facts["Step"] = f"{self.step_us:,.2f} µs, or {1e6 / self.step_us:,.0f} steps a second"
        return facts

    def _tables(self) -> list[TextTable]:
        routing = self.implementation.routing
        return [resource_table(self.implementation.synthesis, self.blocks), *([path_table(routing)] if routing else [])]

    def _notes(self) -> list[str]:
        notes = [ESTIMATE_NOTE] if self._is_estimate else []
        if self.implementation.routing:
            notes.append(
                "The clock rate is from static timing of the core alone; paths through its ports are not timed."
            )
        if self.design.scheme.bias_kind() == "biased":
            notes.append(f"The scheme {self.design.scheme} is biased: more particles do not take its error to zero.")
        if not self.fits:
            notes.append(f"{self._does_not_fit} this device.")
        return notes

    def _tools(self) -> list[str]:
        routing = self.implementation.routing
        return [self.implementation.synthesis.tool, *([routing.tool] if routing else [])]
