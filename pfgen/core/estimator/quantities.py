"""The three kinds of quantity that the estimator finds: a mean, a second moment and a direction."""

import math
from dataclasses import dataclass, replace

from pfgen.core.estimator.common import CommonPart
from pfgen.core.estimator.fields import octaves
from pfgen.core.estimator.sums import Factor, Sum
from pfgen.core.estimator.tables import ARCTANGENTS, STRETCHING_ROTATIONS, TURN_BITS
from pfgen.formats.fixed_point import Format

CENTRING_MOVES = 2
"""Moves of the divider past the mean's last bit, which bring a moment's centre within 1/8 of a code."""

MOMENT_DROPPED_BITS = 6
"""Low whole bits of a centred moment that its logarithm does without."""

VECTOR_POINT = 12
"""Fraction bits of the CORDIC's vector."""

NARROW_ARC = 2.0**-5
"""The sd, in radians, below which a fine angle's statistics on a line replace those on the circle."""


@dataclass(frozen=True)
class Mean:
    """A mean on a line, which a divider finds in `moves` moves. Each particle's value is first rounded to `summed`."""

    name: str
    total: Sum
    moves: int
    stored: Format
    summed: Format
    field: Format

    @property
    def factor(self) -> Factor:
        return self.total.factors[0]

    @property
    def width(self) -> int:
        return self.summed.width

    @property
    def quotient(self) -> Format:
        """The divider's result: the middle of the half code in which the mean lies, so its lowest bit is always 1."""
        return replace(self.summed, width=self.width + 2, lsb=self.summed.lsb / 4)


@dataclass(frozen=True)
class Moment:
    """A product's sum, which is centred on two means as they are found. With one mean twice it gives an sd."""

    column: str
    field: Format
    total: Sum
    first: Mean
    second: Mean
    common: CommonPart | None
    """What marginalised states add to it."""
    residue: Sum | None = None
    """What was rounded off on the way to `total`, if anything."""

    def rounded(self) -> "Moment":
        """The same variance, from fewer multipliers."""
        residue = replace(self.first.total, kind="residue") if self.first.factor.heavy_cut else None
        return replace(self, total=replace(self.total, kind="rounded"), residue=residue)

    @property
    def is_variance(self) -> bool:
        return self.first == self.second

    @property
    def moves(self) -> int:
        return max(self.first.width, self.second.width) + CENTRING_MOVES

    @property
    def of_angle(self) -> bool:
        return self.first.summed.angle

    @property
    def scale(self) -> int:
        """log2 of the factor that puts the moment into its column's units, before any move. Each move takes 2 off.

        For an angle the factor (2π)² is left out, as it is no power of two.
        """
        unit = self.field.lsb**2 if self.is_variance else self.field.lsb
        step = self.first.summed.lsb * self.second.summed.lsb / (math.tau**2 if self.of_angle else 1)
        return MOMENT_DROPPED_BITS + (self.first.width - 1) + (self.second.width - 1) + octaves(step / unit)

    @property
    def ratio_width(self) -> int:
        """Bits of its result in the power table: a variance while a common part is to come, and else the column."""
        if self.of_angle:
            return self.field.width + 1  # On a line, an angle's sd can reach π.
        return 2 * self.field.width if self.common and self.is_variance else self.field.width


@dataclass(frozen=True)
class Direction:
    """A mean on the circle, from a table of sines. That is too coarse for a fine angle, which has an `arc` as well."""

    name: str
    stored: Format
    field: Format
    cosines: Sum
    sines: Sum
    sd_column: str | None
    sd_field: Format
    arc: Moment | None
    """Its variance on a line: on the circle cut open at π, or at 0 if the step's first particle is nearer to π."""

    @property
    def rotations(self) -> int:
        return min(max(self.field.width, STRETCHING_ROTATIONS), len(ARCTANGENTS))

    @property
    def rounding(self) -> int:
        """What the CORDIC's angle starts from, so that truncation rounds it to the field.

        That is half a code of the field, less the half code by which the sine table leads the codes in its cells.
        """
        half_turn = 1 << (TURN_BITS - 1)
        return (half_turn >> self.field.width) - (half_turn >> self.stored.width)

    @property
    def scale(self) -> int:
        """log2 of the factor that makes 1 − R, from the CORDIC, the square of the sd's code."""
        return 1 - VECTOR_POINT - 2 * octaves(self.sd_field.lsb)

    @property
    def narrow_bits(self) -> int:
        """Bits that hold any sd under NARROW_ARC."""
        return octaves(NARROW_ARC / self.sd_field.lsb)
