"""The four things that a design uses up."""

from __future__ import annotations

from dataclasses import asdict, dataclass

NAMES = {"luts": "LUTs", "ffs": "flip-flops", "brams": "block RAMs", "dsps": "DSPs"}

_FEWER_LOGIC = "fewer --lanes, fewer --bits, or --outputs mean"
REMEDIES = {
    "luts": _FEWER_LOGIC,
    "ffs": _FEWER_LOGIC,
    "brams": "fewer --particles, fewer --lanes, or fewer --bits",
    "dsps": "fewer --lanes, --outputs mean, or fewer --bits",
}
"""The options that save each resource."""


@dataclass(frozen=True)
class Resources:
    luts: int = 0
    """Every LUT, whether it serves as logic, carry, shift register or RAM."""
    ffs: int = 0
    brams: float = 0
    """The family's own blocks: 36 kbit on Xilinx (a RAMB18 is a half), 18 kbit on ECP5, 4 kbit on iCE40."""
    dsps: int = 0

    def __add__(self, other: Resources) -> Resources:
        return Resources(self.luts + other.luts, self.ffs + other.ffs, self.brams + other.brams, self.dsps + other.dsps)

    def __mul__(self, count: int) -> Resources:
        return Resources(self.luts * count, self.ffs * count, self.brams * count, self.dsps * count)

    def as_dict(self) -> dict[str, float]:
        return asdict(self)

    def shares(self, capacity: Resources) -> dict[str, float]:
        """The fraction of `capacity` that each resource takes. A capacity of 0 counts as 1, to keep it finite."""
        return {name: getattr(self, name) / max(getattr(capacity, name), 1) for name in NAMES}
