"""Fixed-point number formats, and the packets that carry them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass


def signed_width(low: int, high: int) -> int:
    """Bits of the narrowest two's-complement number that holds low to high."""
    return max((~low if low < 0 else low).bit_length(), (~high if high < 0 else high).bit_length()) + 1


@dataclass(frozen=True)
class Format:
    """An integer code of `width` bits that stands for `offset` + code × `lsb`.

    An angle's codes span one turn and wrap.
    """

    width: int
    lsb: float = 1.0
    signed: bool = True
    angle: bool = False
    offset: float = 0.0

    @classmethod
    def for_angle(cls, width: int) -> "Format":
        return cls(width, math.tau / 2**width, angle=True)

    @property
    def lowest(self) -> int:
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.width) - 1

    def wrap(self, code: int) -> int:
        """The code that the low `width` bits of `code` stand for."""
        return ((code - self.lowest) & ((1 << self.width) - 1)) + self.lowest

    def encode(self, value: float) -> int:
        """The nearest code, halves rounded up."""
        code = math.floor((value - self.offset) / self.lsb + 0.5)
        return self.wrap(code) if self.angle else min(max(code, self.lowest), self.highest)

    def decode(self, code: int) -> float:
        return self.offset + code * self.lsb

    def conversion_to(self, field: "Format") -> tuple[int, int]:
        """(shift, addend), such that this format's code + addend counts steps of `field.lsb` / 2^shift from its offset.

        The steps must differ by a power of two, and the offsets by a whole number of this format's steps.
        """
        return round(math.log2(field.lsb / self.lsb)), round((self.offset - field.offset) / self.lsb)


@dataclass(frozen=True)
class Field:
    name: str
    format: Format
    offset: int


@dataclass(frozen=True)
class Packet:
    """The fields of one TDATA word. Each starts on a byte; the bits between them are zero, and ignored on input."""

    fields: tuple[Field, ...]
    width: int

    @classmethod
    def of(cls, formats: Mapping[str, Format]) -> "Packet":
        fields = []
        offset = 0
        for name, number_format in formats.items():
            fields.append(Field(name, number_format, offset))
            offset += -(-number_format.width // 8) * 8
        return cls(tuple(fields), max(offset, 8))

    def __getitem__(self, name: str) -> Field:
        return {field.name: field for field in self.fields}[name]

    def pack(self, codes: Mapping[str, int]) -> int:
        return sum((int(codes[f.name]) & ((1 << f.format.width) - 1)) << f.offset for f in self.fields)

    def unpack(self, word: int) -> dict[str, int]:
        return {f.name: f.format.wrap(word >> f.offset) for f in self.fields}
