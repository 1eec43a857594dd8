"""Static timing from nextpnr's SDF file, with the paths through hard blocks that nextpnr leaves out.

nextpnr takes every pin of an iCE40's DSP block for a register's, whether or not the block's registers are used.
"""

import graphlib
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

_CELL = re.compile(r"\(INSTANCE (.*?)\)\n(.*?)(?=\(CELLTYPE|\Z)", re.DOTALL)
_WIRE = re.compile(r"\(INTERCONNECT (.*)/(\w+) (.*)/(\w+) \((\d+):")
_ARC = re.compile(r"\(IOPATH (\S+) (\S+) \((\d+):")
_SETUP = re.compile(r"\(SETUPHOLD \(\w+ (\S+)\) \(.*?\) \((\d+):")
_INSIDE = "(inside)"


@dataclass(frozen=True)
class HardBlock:
    """Logic that takes `delay_ns` from each of `inputs`, or from their registers, to each output or its register.

    Bit 3 of the port A is the pin A_3.
    """

    delay_ns: float
    inputs: frozenset[str]
    registered_inputs: frozenset[str]
    pipelined_inputs: frozenset[str]
    """The ports that meet a register part of the way through. Both parts are charged the whole delay."""
    registered_outputs: frozenset[str]
    """Pins, not ports."""


class Pin(NamedTuple):
    cell: str
    name: str


class Segment(NamedTuple):
    """A wire to `cell`, or a way through it."""

    cell: str
    is_wire: bool
    ns: float


class TimingGraph:
    """One clock's paths from register to register. The clock has no skew, as on a global network."""

    def __init__(self, sdf: str, block_of: Callable[[str], HardBlock | None]) -> None:
        self._arcs: defaultdict[Pin, dict[Pin, float]] = defaultdict(dict)
        """The delay to each pin, from each that leads to it."""
        self._launches: dict[Pin, float] = {}
        self._setups: dict[Pin, float] = {}
        sdf = sdf.replace("\\", "")
        for driver, output, reader, pin, picoseconds in _WIRE.findall(sdf):
            self._arcs[Pin(reader, pin)][Pin(driver, output)] = int(picoseconds) / 1000
        for cell, text in _CELL.findall(sdf):
            self._add_cell(cell, text)
            if block := block_of(cell):
                self._add_block(cell, block)

    def _add_cell(self, cell: str, text: str) -> None:
        for source, sink, picoseconds in _ARC.findall(text):
            if source.endswith("CLK"):
                self._launches[Pin(cell, sink)] = int(picoseconds) / 1000
            else:
                self._arcs[Pin(cell, sink)][Pin(cell, source)] = int(picoseconds) / 1000
        for pin, picoseconds in _SETUP.findall(text):
            self._setups[Pin(cell, pin)] = int(picoseconds) / 1000

    def _add_block(self, cell: str, block: HardBlock) -> None:
        inside = Pin(cell, _INSIDE)
        outputs = {source for sources in self._arcs.values() for source in sources if source.cell == cell}
        for pin in [pin for pin in self._arcs if pin.cell == cell]:
            port = pin.name.partition("_")[0]
            if port in block.registered_inputs | block.pipelined_inputs:
                self._launches[inside] = block.delay_ns
            if port in block.pipelined_inputs - block.registered_inputs:
                self._setups[pin] = block.delay_ns
            elif port in block.inputs - block.registered_inputs:
                self._arcs[inside][pin] = block.delay_ns
        self._setups[inside] = 0
        for pin in outputs:
            if pin.name not in block.registered_outputs:
                self._arcs[pin][inside] = 0

    def slowest_path(self) -> list[Segment]:
        """From the register that launches it to the set-up time of the one that captures it."""
        arrivals, previous = dict(self._launches), {}
        for pin in graphlib.TopologicalSorter(self._arcs).static_order():
            for source, delay in self._arcs.get(pin, {}).items():
                if source in arrivals and arrivals[source] + delay > arrivals.get(pin, -1):
                    arrivals[pin], previous[pin] = arrivals[source] + delay, source

        pin = max(self._setups.keys() & arrivals.keys(), key=lambda end: (arrivals[end] + self._setups[end], end))
        backwards = [Segment(pin.cell, False, self._setups[pin])]
        while pin in previous:
            source = previous[pin]
            backwards.append(Segment(pin.cell, source.cell != pin.cell, self._arcs[pin][source]))
            pin = source
        return [Segment(pin.cell, False, arrivals[pin]), *reversed(backwards)]
