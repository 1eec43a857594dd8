"""How packets cross the two streams: each word in one transfer, or with `--stream-bytes` in transfers of that size.

With a size, a step is its fields, then the elements of its long arrays and then, if `present` says so, its frame's
pixels. Each of these, and the estimate, begins on a transfer, lowest byte first. A step's length follows from its
bytes, so TLAST is free to mark the end of a buffer of many steps, and an estimate has TLAST if its step had.

In a core of several filters, the last field of each packet is the filter's number. It travels as TID, and not in TDATA.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pfgen.core.input_packet import ELEMENT_BYTES, FILTER, filter_format
from pfgen.formats.fixed_point import Packet
from pfgen.formats.section import Section
from pfgen.graph.frame_shape import FrameShape

STREAM_BYTES = (4, 8, 16, 32, 64)
SHORT_FLAG = 1 << 7
"""In the byte of an estimate's `flags`: its step had the wrong length, and what was missing was read as zero."""


class Transfer(NamedTuple):
    data: int
    keep: int
    last: bool
    id: int = 0


@dataclass(frozen=True)
class Streams:
    input_packet: Packet
    output_packet: Packet
    frame: FrameShape | None
    size: int | None
    """The bytes of a transfer; None where each stream is as wide as its packet, and has no TKEEP."""
    elements: int = 0
    """Of all the long arrays."""
    filters: int = 1

    @property
    def sections(self) -> tuple[Section, ...]:
        """The body of the longest packet."""
        elements = [Section("elements", self.elements, ELEMENT_BYTES)] if self.elements else []
        return (*elements, *([Section("pixels", self.frame.pixels, self.frame.channels)] if self.frame else []))

    @property
    def body(self) -> tuple[int, ...]:
        """The words of each section."""
        return tuple(section.words for section in self.sections)

    @property
    def id_width(self) -> int:
        return filter_format(self.filters).width

    @property
    def input_bytes(self) -> int:
        """Of the fields that travel in TDATA."""
        return self._data_bytes(self.input_packet)

    @property
    def output_bytes(self) -> int:
        return self._data_bytes(self.output_packet)

    def _data_bytes(self, packet: Packet) -> int:
        return (packet[FILTER].offset if self.filters > 1 else packet.width) // 8

    @property
    def input_width(self) -> int:
        return 8 * (self.size or self.input_bytes)

    @property
    def output_width(self) -> int:
        return 8 * (self.size or self.output_bytes)

    @property
    def field_transfers(self) -> int:
        return -(-8 * self.input_bytes // self.input_width)

    @property
    def output_transfers(self) -> int:
        return -(-8 * self.output_bytes // self.output_width)

    @property
    def flags_short(self) -> bool:
        """Whether the estimates have `SHORT_FLAG`."""
        return bool(self.size or self.elements)

    def stride(self, section: Section) -> int:
        """The bytes that a section takes of a stream that has a size."""
        return section.length + -section.length % (self.size or 1)

    @property
    def input_clocks(self) -> int:
        """The clocks that the longest step's input takes."""
        return sum(self.body) + self._other_clocks

    @property
    def input_formula(self) -> str:
        return " + ".join([*(section.name for section in self.sections), str(self._other_clocks)])

    @property
    def _other_clocks(self) -> int:
        first_word_waits = len(self.sections)
        if not (self.size and self.sections):
            return self.field_transfers + first_word_waits
        # The transfer before each section takes a clock to leave, and the fields one to be passed on after the body.
        return self.field_transfers + first_word_waits + len(self.sections) + 1

    def last_keep(self, length: int) -> int:
        """The bytes that count in the last transfer of `length` bytes, as TKEEP."""
        return (1 << ((length - 1) % (self.size or length) + 1)) - 1

    def is_whole(self, words: Sequence[int]) -> bool:
        """Whether a packet has all its elements, and a whole frame or none."""
        return len(words) - 1 in (self.elements, sum(self.body))

    def step_bytes(self, words: Sequence[int]) -> bytes:
        """A step from `Design.encode`, as it lies in a DMA engine's buffer: a whole number of transfers."""
        return b"".join(t.data.to_bytes(self.input_width // 8, "little") for t in self.step_transfers(words))

    def step_transfers(self, words: Sequence[int], last: bool = True) -> list[Transfer]:
        """A step from `Design.encode`. Without `last`, which needs a size, the next step is of the same buffer."""
        *body, word = words
        number, fields = divmod(word, 1 << 8 * self.input_bytes)
        if not self.size:
            return [*(Transfer(part, 0, False, number) for part in body), Transfer(fields, 0, True, number)]
        parts = [fields.to_bytes(self.input_bytes, "little")]
        parts += [section.as_bytes(run) for section, run in zip(self.sections, self.split(body), strict=False)]
        return self._transfers(parts, self.size, last, number)

    def split(self, body: Sequence[int]) -> list[Sequence[int]]:
        """The words of each section that a body has."""
        return [run for run in (body[: self.elements], body[self.elements :]) if run]

    def estimate_transfers(self, word: int, last: bool = True) -> list[Transfer]:
        number, fields = divmod(word, 1 << 8 * self.output_bytes)
        if not self.size:
            return [Transfer(fields, 0, True, number)]
        return self._transfers([fields.to_bytes(self.output_bytes, "little")], self.size, last, number)

    def _transfers(self, parts: Sequence[bytes], size: int, last: bool, number: int) -> list[Transfer]:
        """DMA engines take null bytes only at the end of a buffer, so other padding is kept, and is zero."""
        data = b"".join(part + bytes(-len(part) % size) for part in parts)
        words = [int.from_bytes(data[start : start + size], "little") for start in range(0, len(data), size)]
        transfers = [Transfer(word, (1 << size) - 1, False, number) for word in words]
        if last:
            transfers[-1] = Transfer(words[-1], self.last_keep(len(parts[-1])), True, number)
        return transfers
