"""What a design takes of a device, whether Yosys counted it or pfgen estimated it."""

from dataclasses import dataclass

from pfgen.design import Design
from pfgen.synth.devices.resources import NAMES, REMEDIES, Resources
from pfgen.synth.devices.targets import Target
from pfgen.synth.report.blocks import by_block


@dataclass(frozen=True)
class Usage:
    target: Target
    instances: dict[str, Resources]
    """What each instance uses, without its children, by dotted path."""
    tool: str

    @property
    def total(self) -> Resources:
        return sum(self.instances.values(), Resources())

    @property
    def blocks(self) -> dict[str, Resources]:
        return by_block(self.instances)

    @property
    def overflows(self) -> list[str]:
        """The resources of which the device has too few."""
        capacity = self.target.capacity.as_dict()
        return [name for name, count in self.total.as_dict().items() if count > capacity[name]]

    def shortages(self, design: Design) -> list[str]:
        """For each of those, the block that takes most of it and the options that would help."""
        lines, blocks = [], self.blocks
        counts = {"terms": design.terms, "filters": design.filters}
        for resource in self.overflows:
            # Filters share the datapath, so they take no DSPs.
            own = [name for name, count in counts.items() if count > 1 and (name, resource) != ("filters", "dsps")]
            need, have = getattr(self.total, resource), getattr(self.target.capacity, resource)
            largest = max(blocks, key=lambda block: getattr(blocks[block], resource))
            lines.append(
                f"It needs {need:,.10g} {NAMES[resource]} and the device has {have:,}; the largest user is {largest}. "
                f"Try {', '.join([*(f'fewer --{name}' for name in own), REMEDIES[resource]])}."
            )
        return lines
