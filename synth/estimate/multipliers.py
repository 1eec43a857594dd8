"""What a product takes of a family's DSP blocks, or of its LUTs."""

import itertools
from dataclasses import dataclass

from amaranth.hdl import Shape

from pfgen.synth.devices.resources import Resources
from pfgen.synth.families.fabric import Fabric

_LUTS_A_PARTIAL_PRODUCT = 2.6
"""For each pair of bits: a gate, and most of a full adder."""


@dataclass(frozen=True)
class Product:
    a: Shape
    b: Shape
    is_registered: bool
    """Whether it is a `Multiplier`, which has a register on each side."""

    def cost(self, fabric: Fabric) -> Resources:
        dsp, is_signed = fabric.dsp, self.a.signed or self.b.signed
        if dsp and dsp.is_instantiated and self.is_registered:
            return Resources(dsps=1)
        needs_sign = is_signed or bool(dsp and dsp.is_signed)
        wide, narrow = sorted(
            (each.width + (needs_sign and not each.signed) for each in (self.a, self.b)), reverse=True
        )
        pieces = list(itertools.product(_cut(wide, dsp.wide), _cut(narrow, dsp.narrow))) if dsp else [(wide, narrow)]
        soft = [(a, b) for a, b in pieces if not dsp or min(a, b) < 2 or a + b < dsp.least_product]
        if len(pieces) == 1 and not soft:
            return Resources(dsps=1)
        luts = sum(a * b * _LUTS_A_PARTIAL_PRODUCT for a, b in soft) + sum(a + b for a, b in pieces[1:])
        return Resources(round(luts), 2 * (wide + narrow) * self.is_registered, dsps=len(pieces) - len(soft))


def _cut(width: int, most: int) -> list[int]:
    return [min(most, width - start) for start in range(0, width, most)]
