"""A component's resources on any target, without Yosys."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import ClassVar

from amaranth.lib import wiring

from pfgen.design import Design
from pfgen.hdl.axi_core import AxiCore
from pfgen.synth.devices.resources import Resources
from pfgen.synth.devices.targets import Target
from pfgen.synth.estimate.circuit import Circuit
from pfgen.synth.estimate.mapping import Mapping
from pfgen.synth.families.fabric import Fabric
from pfgen.synth.report.tables import resource_table
from pfgen.synth.report.usage import Usage

TOOL = "pfgen's estimate"
ESTIMATE_NOTE = "These resources are estimated, not synthesised: allow 20% for LUTs, and 10% for RAMs and DSPs."


@dataclass(frozen=True)
class Estimate:
    """Takes the place of an `Implementation` in a report."""

    synthesis: Usage
    routing: ClassVar[None] = None

    def details(self) -> str:
        return resource_table(self.synthesis, self.synthesis.instances).text()


class Forecast:
    """Most of the work is done once, for all targets."""

    def __init__(self, component: wiring.Component) -> None:
        with _without_collection():
            self._circuit = Circuit(component)
        self._mapped: list[tuple[Fabric, dict[str, Resources]]] = []

    @classmethod
    def of_core(cls, design: Design) -> "Forecast":
        with _without_collection():
            return cls(AxiCore(design))

    def on(self, target: Target) -> Usage:
        fabric = target.family.fabric if target.capacity.dsps else replace(target.family.fabric, dsp=None)
        instances = next((found for known, found in self._mapped if known == fabric), None)
        if instances is None:
            with _without_collection():
                instances = dict(sorted(Mapping(self._circuit, fabric).instances().items()))
            self._mapped.append((fabric, instances))
        return Usage(target, instances, TOOL)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Nearly every object made here is kept, so looking for garbage among them only takes time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
