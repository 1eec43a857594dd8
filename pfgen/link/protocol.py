"""The serial protocol, which the host and the board both follow.

The host sends one request, and sends it again until the reply comes. The board carries out a request only if its
sequence number is the next one; to the same number again, it only repeats its reply.

The line has eight data bits, no parity, one stop bit and no flow control. The board ignores a frame whose checksum
fails, and any byte that comes while it is busy.

A frame is a `HEADER`, a payload and zlib's CRC-32 of both, least significant byte first, delimited and escaped as in
SLIP. The header has a `Request` or a `Reply`; a sequence number, which is one more than the last request's, or in a
reply its request's; and the sender's design hash, as `pfgen board` prints it. This is a step with sequence number 7,
hash 12345678 and TDATA 0100dbc0:

    c0 02 07 78 56 34 12 db dc db dd 00 01 32 06 f3 b9 c0

A step's elements come first, then all its rows, and then `STEP`. The reply is `ESTIMATE` to a step, `REGISTER` to an
access, and `DONE` to the rest. A step that is sent during PAUSE or LOADING would hang.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format, Packet
from pfgen.formats.section import Section

if TYPE_CHECKING:
    from pfgen.design import Design
    from pfgen.interface.registers import RegisterMap

BAUD = 1_000_000
"""The common USB bridges divide their clocks to this exactly."""
BITS_PER_BYTE = 10
"""A start bit, eight data bits and a stop bit."""
TIMEOUT_SECONDS = 5.0
"""How long a host repeats a request, unless it is told otherwise."""

END = 0xC0
ESCAPE = 0xDB
ESCAPED = {ESCAPE: 0xDD, END: 0xDC}
"""What follows `ESCAPE` in place of each special byte. They are escaped in this order."""

HEADER = Packet.of(
    {"kind": Format(8, signed=False), "sequence": Format(8, signed=False), "design_hash": Format(32, signed=False)}
)
HEADER_BYTES = HEADER.width // 8
CHECKSUM_BYTES = 4
SEQUENCES = HEADER["sequence"].format.highest + 1
ACCESS = Packet.of({"address": Format(16, signed=False), "word": Format(32, signed=False)})
ANSWER = Packet.of({"response": Format(8, signed=False), "word": Format(32, signed=False)})
TABLE_BLOCK = Section("table", 64, 4)


class Request(IntEnum):
    RESTART = 0x01
    """Resets the filter, and starts counting from this sequence number."""
    STEP = 0x02
    """Carries the last transfer of an input packet, and then any TID."""
    ROW = 0x03
    """Carries a row of pixels, a byte a channel, for a model that takes images."""
    READ = 0x04
    """Carries an `ACCESS`, whose word is ignored, for a design with registers."""
    WRITE = 0x05
    ELEMENTS = 0x06
    """Carries all of a step's elements, for a model with long arrays."""
    TABLE = 0x07
    """Carries `TABLE_BLOCK`, which the board writes to TABLE_DATA, for a design with loadable tables."""


class Reply(IntEnum):
    """None has the code of a request, so a port that echoes cannot pass for a board."""

    DONE = 0x80
    ESTIMATE = 0x81
    """Carries the step's output packet."""
    WRONG_DESIGN = 0x82
    OUT_OF_SEQUENCE = 0x83
    """The sequence number is neither the last nor the next, or there has been no restart."""
    MALFORMED = 0x84
    """The kind is unknown, or the payload has the wrong size."""
    REGISTER = 0x85
    """Carries the `ANSWER` to a read or a write."""


class Frame(NamedTuple):
    kind: int
    sequence: int
    design_hash: int
    """That of the sender's design."""
    payload: bytes = b""

    def encode(self) -> bytes:
        """The bytes on the wire. The `END` in front cuts off any noise that came before."""
        body = HEADER.pack(self._asdict()).to_bytes(HEADER_BYTES, "little") + self.payload
        body += _checksum(body)
        for special, code in ESCAPED.items():
            body = body.replace(bytes([special]), bytes([ESCAPE, code]))
        return bytes([END, *body, END])


class FrameReader:
    """Finds the intact frames in a stream of bytes that arrives in pieces."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, received: bytes) -> list[Frame]:
        *finished, self._unfinished = (self._unfinished + received).split(bytes([END]))
        return [frame for frame in map(_decode, finished) if frame]


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(CHECKSUM_BYTES, "little")


def _decode(escaped: bytes) -> Frame | None:
    for special, code in reversed(ESCAPED.items()):
        escaped = escaped.replace(bytes([ESCAPE, code]), bytes([special]))
    body, checksum = escaped[:-CHECKSUM_BYTES], escaped[-CHECKSUM_BYTES:]
    if len(body) < HEADER_BYTES or checksum != _checksum(body):
        return None
    return Frame(**HEADER.unpack(int.from_bytes(body[:HEADER_BYTES], "little")), payload=body[HEADER_BYTES:])


class Protocol:
    """What the frames of one design hold."""

    def __init__(self, design: Design) -> None:
        if design.control == "cpu":
            raise PfgenError("A board has no processor: its serial link carries the steps. Use --control axi-lite.")
        self.registers = _register_map(design)
        self._streams = streams = design.streams
        self.blocks: dict[Request, Section] = {}
        """The requests that carry a block of words, first those of `streams.sections`."""
        if streams.elements:
            self.blocks[Request.ELEMENTS] = streams.sections[0]
        if frame := streams.frame:
            self.blocks[Request.ROW] = Section("row", frame.columns, frame.channels)
        if self.registers and self.registers.tables:
            self.blocks[Request.TABLE] = TABLE_BLOCK
        self.estimate_bytes = design.output_packet.width // 8
        self.payload_bytes = {Request.RESTART: 0, Request.STEP: design.input_packet.width // 8}
        """The size of each kind of request that the design takes."""
        self.payload_bytes |= {kind: block.length for kind, block in self.blocks.items()}
        if self.registers:
            self.payload_bytes |= dict.fromkeys([Request.READ, Request.WRITE], ACCESS.width // 8)
        self.design_hash = _design_hash(design, self.registers)

    def requests(self, transfers: Sequence[int]) -> Iterator[tuple[Request, bytes]]:
        """The kind and payload of each request that a step's input packet takes."""
        *body, reading = transfers
        for (kind, block), words in zip(self.blocks.items(), self._streams.split(body), strict=False):
            for first in range(0, len(words), block.words):
                yield kind, block.as_bytes(words[first : first + block.words])
        yield Request.STEP, reading.to_bytes(self.payload_bytes[Request.STEP], "little")


def _register_map(design: Design) -> RegisterMap | None:
    from pfgen.interface.registers import RegisterMap  # The command line reads this module, and must start quickly.

    return None if design.control == "none" else RegisterMap(design)


def _design_hash(design: Design, registers: RegisterMap | None) -> int:
    """The formats count too, so that a release that lays them out differently does not misread an old bitstream.

    Tunable parameters' values and loadable tables' cells do not, as the host writes those. Released bitstreams hold the
    hash of this very text.
    """
    parts = [_spelt(design.input_packet), _spelt(design.output_packet)]
    parts += [_spelt_format(element.format) for element in design.readings.elements]
    if registers:
        parts += [f"{register.address} {_spelt_format(register.format)}" for register in registers]
    return zlib.crc32(f"({_digest(design, registers)!r}, {', '.join(parts)})".encode())


def _digest(design: Design, registers: RegisterMap | None) -> str:
    if not registers:
        return design.digest
    if registers.tables:
        return repr((design.system.blank_digest, {**design.options(), "parameters": None}))
    return design.replace(parameters={tunable.name: tunable.high for tunable in design.system.tunables}).digest


def _spelt(packet: Packet) -> str:
    fields = [f"Field(name={f.name!r}, format={_spelt_format(f.format)}, offset={f.offset})" for f in packet.fields]
    return f"Packet(fields=({', '.join(fields)}{',' * (len(fields) == 1)}), width={packet.width})"


def _spelt_format(number: Format) -> str:
    offset = f", offset={number.offset!r}" if number.offset else ""
    return f"Format(width={number.width}, lsb={number.lsb!r}, signed={number.signed}, angle={number.angle}{offset})"
