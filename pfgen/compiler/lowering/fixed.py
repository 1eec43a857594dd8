"""A real number as an integer operation with a scale and an offset."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from pfgen.compiler.ir import Op
from pfgen.formats.fixed_point import signed_width

_ROUNDING = 1e-9
"""What a double's own rounding may have done to a count."""
_SAME_SCALE = 2.0**-44
NO_BOUND = 1e100
"""Stands for infinity in an error bound, where it could make NaN."""


def octaves(ratio: float) -> int:
    """The largest k with 2^k at most `ratio`, forgiving rounding error."""
    return math.floor(math.log2(ratio) + _ROUNDING)


def same_grid(a: float, b: float) -> bool:
    """Whether two scales differ by a power of two, so that a shift turns one into the other."""
    ratio = abs(a / b)
    return abs(ratio / 2.0 ** round(math.log2(ratio)) - 1) < _SAME_SCALE


def unit_on(grid: float, most: float) -> float:
    """The largest unit, up to `most`, that is a power of two times `grid`."""
    return abs(grid) * 2.0 ** octaves(most / abs(grid))


@dataclass(frozen=True)
class Fixed:
    """Stands for `scale × op + offset`, so constant factors and terms cost nothing until something needs them gone.

    `error` bounds the distance from the exact value, as long as both fall on the same side of every jump.
    """

    op: Op
    scale: float = 1.0
    offset: float = 0.0
    error: float = 0.0

    @property
    def swing(self) -> float:
        return abs(self.scale) * self.op.largest

    @property
    def reach(self) -> float:
        """The largest magnitude, with the offset."""
        return max(abs(self.scale * end + self.offset) for end in (self.op.low, self.op.high))

    def times(self, factor: float) -> Fixed:
        return Fixed(self.op, self.scale * factor, self.offset * factor, self.error * abs(factor))

    def plus(self, term: float) -> Fixed:
        return replace(self, offset=self.offset + term)

    def with_error(self, more: float) -> Fixed:
        return replace(self, error=min(self.error + more, NO_BOUND))

    def upright(self) -> Fixed:
        """The same value with a positive scale."""
        return self if self.scale > 0 else Fixed(~self.op, -self.scale, self.offset - self.scale, self.error)

    def shifted(self, bits: int) -> Fixed:
        """Drops low bits, or adds zeros if `bits` is negative. The offset takes up the mean of what is dropped."""
        lost = self.scale * (2.0**bits - 1) / 2 if bits > 0 else 0.0
        return Fixed(self.op >> bits, self.scale * 2.0**bits, self.offset + lost, self.error + abs(lost))

    def in_unit(self, unit: float) -> Fixed:
        """With a scale of ±`unit`, which must be on its grid."""
        return self.shifted(round(math.log2(unit / abs(self.scale))))

    def rounded(self, bits: int, *, exactly: bool = True) -> Fixed:
        """As `shifted`, but with no offset. Unless `exactly`, half a unit of bias is let pass to save an adder."""
        plain = self.shifted(bits)
        if not exactly and abs(plain.offset) <= abs(plain.scale) * 0.51:
            return Fixed(plain.op, plain.scale, 0.0, plain.error + abs(plain.offset))
        fine = self.shifted(min(bits, 0))
        bits = max(bits, 0)
        addend = math.floor(fine.offset / fine.scale + 2.0**bits / 2 + _ROUNDING)
        result = Fixed(fine.op + addend, fine.scale, fine.offset - addend * fine.scale, fine.error).shifted(bits)
        return Fixed(result.op, result.scale, 0.0, result.error + abs(result.offset))

    def rounded_to(self, unit: float, *, exactly: bool = True) -> Fixed:
        """A plain code in units of `unit`, which must be on its grid."""
        return self.upright().rounded(round(math.log2(unit / abs(self.scale))), exactly=exactly)

    def as_operand(self, resolution: float, most_bits: int) -> Fixed:
        """With no offset, a step as near `resolution` as need be, and at most `most_bits` bits with its sign."""
        spare = octaves(resolution / abs(self.scale))
        bits = spare if spare > 0 or abs(math.remainder(self.offset, self.scale)) > resolution else 0
        origin = self.offset / self.scale
        while (
            signed_width(*(math.floor((end + origin) / 2.0**bits) for end in (self.op.low, self.op.high))) > most_bits
        ):
            bits += 1
        result = self.rounded(bits, exactly=False)
        fits = signed_width(result.op.low, result.op.high) <= most_bits
        return result if fits else self.rounded(bits + 1, exactly=False)

    def codes_for(self, low: float, high: float) -> tuple[int, int]:
        """The codes that this can take if its exact value lies from `low` to `high`."""
        ends = [(end - self.offset) / self.scale for end in (low - self.error, high + self.error)]
        ends = [min(max(end, self.op.low - 1), self.op.high + 1) for end in ends]
        first, last = math.floor(min(ends) + _ROUNDING), math.ceil(max(ends) - _ROUNDING)
        return min(max(first, self.op.low), self.op.high), max(min(last, self.op.high), self.op.low)

    def within(self, low: float, high: float) -> Fixed:
        return replace(self, op=self.op.known_within(*self.codes_for(low, high)))

    def saturated(self, ceiling: float) -> Fixed:
        """Held within about ±`ceiling`, if it goes far beyond. The error then covers what was cut off."""
        if self.reach <= 4 * ceiling:
            return self
        low, high = replace(self, error=0.0).codes_for(-ceiling, ceiling)
        return replace(self, op=self.op.clip(low, high)).with_error(self.reach)

    def exceeds(self, limit: float) -> Op:
        threshold = (limit - self.offset) / self.scale
        if self.scale > 0:
            return self.op.at_least(math.floor(threshold + _ROUNDING) + 1)
        return self.op.below(math.ceil(threshold - _ROUNDING))
