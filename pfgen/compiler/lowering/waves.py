"""A sine and a cosine from one read of a table of a quarter turn, with no multiplier.

It serves the terms of a sum, which are built many times over.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgen.compiler.lowering.fixed import Fixed

_FILLS_A_RAM = 9, 12
"""The bits of a magnitude and of an angle with which the table is 1,024 words of 18 bits."""
_MOST_ANGLE_BITS = 14


class WaveTable(NamedTuple):
    magnitude_bits: int
    angle_bits: int

    @property
    def step(self) -> float:
        return math.tau / (1 << self.angle_bits)


def wave_table(accuracy: float) -> WaveTable | None:
    """One whose two roundings each keep to the accuracy, or None if that would be too large."""
    wanted = math.ceil(math.log2(0.5 / accuracy)), math.ceil(math.log2(math.pi / accuracy))
    table = WaveTable(*map(max, wanted, _FILLS_A_RAM))
    return table if table.angle_bits <= _MOST_ANGLE_BITS else None


def waves(angle: Fixed, table: WaveTable) -> dict[str, Fixed]:
    """By operator, the sine and cosine of an angle that is on the grid of whole turns."""
    bits, row_bits = table.magnitude_bits, table.angle_bits - 2
    fine = angle.upright().in_unit(min(abs(angle.scale), table.step))
    # Only a fraction of a step may stay in the offset, or the rows would leave the first quadrant.
    whole = math.floor(fine.offset / fine.scale)
    turned = fine.op + whole % round(math.tau / fine.scale)
    angle = Fixed(turned, fine.scale, fine.offset - whole * fine.scale, fine.error).in_unit(table.step)
    code, angles = angle.op, np.arange(2**row_bits) * table.step + angle.offset
    sines, cosines = (np.clip(wave(angles) * 2**bits, 0, 2**bits - 1).astype(np.int64) for wave in (np.sin, np.cos))
    word = code.low_bits(row_bits).look_up(sines << bits | cosines)
    sine, cosine = word >> bits, word.low_bits(bits)
    odd, second_half = (code >> row_bits).low_bits(1), (code >> (row_bits + 1)).low_bits(1)
    parts = {
        "sin": (odd.select(cosine, sine), second_half),
        "cos": (odd.select(sine, cosine), odd.select(second_half.below(1), second_half)),
    }
    # A magnitude stands for the middle of its step, so inverting it negates it.
    unit, half = 2.0 ** -(bits + 1), code.circuit.constant(1)
    return {
        name: Fixed(negative.select(~size, size).join(half, 1), unit, 0.0, unit + angle.error)
        for name, (size, negative) in parts.items()
    }
