"""How packets cross the two streams: each in one wide transfer, or with `--stream-bytes` in several of that size.

With a size, a step is its fields and then, if `present` says so, its frame's pixels. The fields, the pixels and the
estimate each begin on a transfer, lowest byte first. A step's length follows from its bytes, so TLAST is free to mark
the end of a buffer of many steps, and an estimate has TLAST if its step had.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pfgen.formats.fixed_point import Packet
from pfgen.graph.frame_shape import FrameShape

STREAM_BYTES = (4, 8, 16, 32, 64)
SHORT_FLAG = 1 << 7
"""In the byte of an estimate's `flags`: TLAST or TKEEP cut its step short, and the missing bytes were read as zero."""


class Transfer(NamedTuple):
    data: int
    keep: int
    last: bool


@dataclass(frozen=True)
class Streams:
    input_packet: Packet
    output_packet: Packet
    frame: FrameShape | None
    size: int | None
    """The bytes of a transfer; None where each stream is as wide as its packet, and has no TKEEP."""

    @property
    def input_width(self) -> int:
        return 8 * self.size if self.size else self.input_packet.width

    @property
    def output_width(self) -> int:
        return 8 * self.size if self.size else self.output_packet.width

    @property
    def field_transfers(self) -> int:
        return -(-self.input_packet.width // self.input_width)

    @property
    def output_transfers(self) -> int:
        return -(-self.output_packet.width // self.output_width)

    @property
    def frame_stride(self) -> int:
        """The bytes that a frame takes of a stream that has a size."""
        length = self.frame.pixels * self.frame.channels if self.frame else 0
        return length + -length % (self.size or 1)

    @property
    def input_clocks(self) -> int:
        """The clocks that the longest step's input takes."""
        return (self.frame.pixels if self.frame else 0) + self._other_clocks

    @property
    def input_formula(self) -> str:
        return f"pixels + {self._other_clocks}" if self.frame else str(self._other_clocks)

    @property
    def _other_clocks(self) -> int:
        if not self.frame:
            return self.field_transfers
        first_pixel_wait = 1
        # Fields that come first take a clock to be looked at, and another to be passed on after the frame.
        return self.field_transfers + first_pixel_wait + (2 if self.size else 0)

    def last_keep(self, length: int) -> int:
        """The bytes that count in the last transfer of `length` bytes, as TKEEP."""
        return (1 << ((length - 1) % (self.size or length) + 1)) - 1

    def step_bytes(self, words: Sequence[int]) -> bytes:
        """A step from `Design.encode`, as it lies in a DMA engine's buffer: a whole number of transfers."""
        if not self.size:
            return b"".join(word.to_bytes(self.input_packet.width // 8, "little") for word in words)
        return b"".join(_padded(section, self.size) for section in self._sections(words))

    def step_transfers(self, words: Sequence[int], last: bool = True) -> list[Transfer]:
        """A step from `Design.encode`. Without `last`, which needs a size, the next step is of the same buffer."""
        if not self.size:
            return [Transfer(word, 0, index == len(words) - 1) for index, word in enumerate(words)]
        return self._transfers(self._sections(words), self.size, last)

    def estimate_transfers(self, word: int, last: bool = True) -> list[Transfer]:
        if not self.size:
            return [Transfer(word, 0, True)]
        return self._transfers([word.to_bytes(self.output_packet.width // 8, "little")], self.size, last)

    def _sections(self, words: Sequence[int]) -> list[bytes]:
        *pixels, fields = words
        sections = [fields.to_bytes(self.input_packet.width // 8, "little")]
        if self.frame and pixels:
            sections.append(b"".join(pixel.to_bytes(self.frame.channels, "little") for pixel in pixels))
        return sections

    def _transfers(self, sections: Sequence[bytes], size: int, last: bool) -> list[Transfer]:
        """DMA engines take null bytes only at the end of a buffer, so other padding is kept, and is zero."""
        data = b"".join(_padded(section, size) for section in sections)
        words = [int.from_bytes(data[start : start + size], "little") for start in range(0, len(data), size)]
        transfers = [Transfer(word, (1 << size) - 1, False) for word in words]
        if last:
            transfers[-1] = Transfer(words[-1], self.last_keep(len(sections[-1])), True)
        return transfers


def _padded(data: bytes, size: int) -> bytes:
    return data + bytes(-len(data) % size)
