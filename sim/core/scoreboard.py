"""Comparing a core's outputs with golden's, and what is said about the result."""

from dataclasses import asdict, dataclass
from typing import Any

from pfgen.design import Design
from pfgen.formats.fixed_point import Packet
from pfgen.sim.core.drivers import Timing

MISMATCHES_KEPT = 10

_X_AS_ZERO = str.maketrans("XZxz", "0000")


@dataclass(frozen=True)
class Mismatch:
    """A field of a step's output, as codes. `hardware` is None if any of its bits was X."""

    step: int
    field: str
    hardware: int | None
    golden: int

    def __str__(self) -> str:
        hardware = "X" if self.hardware is None else self.hardware
        return f"step {self.step}, field {self.field}: the core gave {hardware}, and golden {self.golden}"


@dataclass(frozen=True)
class Verification:
    """A simulation against golden. The clock counts are the longest measured, or None if no step showed one."""

    simulator: str
    steps: int
    mismatches: int
    """Outputs that differed in any bit."""
    cycles_per_step: int | None
    latency_cycles: int | None
    shortest_period: int | None
    first_mismatches: tuple[Mismatch, ...]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        lines = [f"Simulator        {self.simulator}", f"Steps checked    {self.steps:,}"]
        lines += [f"Mismatches       {self.mismatches:,}", *(f"  {mismatch}" for mismatch in self.first_mismatches)]
        if self.cycles_per_step is not None:
            shortest = "" if self.shortest_period == self.cycles_per_step else f"{self.shortest_period:,} to "
            lines.append(f"Period           {shortest}{self.cycles_per_step:,} clocks")
        if self.latency_cycles is not None:
            lines.append(f"Latency          {self.latency_cycles:,} clocks")
        return "\n".join(lines)


class Scoreboard:
    def __init__(self, design: Design) -> None:
        self._packet = design.output_packet
        self._first: list[Mismatch] = []
        self.mismatches = 0

    def check(self, step: int, bits: str, golden: int) -> int:
        """Compare one output, and return it as a word, with X as 0."""
        known = bits.translate(_X_AS_ZERO)
        word = int(known, 2)
        if word != golden or known != bits:
            self.mismatches += 1
            if len(self._first) < MISMATCHES_KEPT:
                unknown = int("".join("0" if bit in "01" else "1" for bit in bits), 2)
                self._first += _differences(self._packet, step, word, unknown, golden)
        return word

    def result(self, simulator: str, steps: int, timing: Timing) -> Verification:
        return Verification(
            simulator=simulator,
            steps=steps,
            mismatches=self.mismatches,
            cycles_per_step=timing.longest_period,
            latency_cycles=timing.longest_latency,
            shortest_period=timing.shortest_period,
            first_mismatches=tuple(self._first[:MISMATCHES_KEPT]),
        )


def _differences(packet: Packet, step: int, word: int, unknown: int, golden: int) -> list[Mismatch]:
    got, undefined, wanted = packet.unpack(word), packet.unpack(unknown), packet.unpack(golden)
    found = [
        Mismatch(step, name, None if undefined[name] else got[name], wanted[name])
        for name in wanted
        if undefined[name] or got[name] != wanted[name]
    ]
    return found or [Mismatch(step, "(padding)", None if unknown else word ^ packet.pack(got), 0)]
