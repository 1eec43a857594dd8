"""The delimiters, escapes and checksums of the protocol's frames."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from pfgen.hdl.board.uart import BYTES, UNSTOPPABLE_BYTES
from pfgen.hdl.lib.pipeline import delayed
from pfgen.link.protocol import CHECKSUM_BYTES, END, ESCAPE, ESCAPED

_FETCH_CLOCKS = 4
"""From a new index to the byte, and whether it is special."""


class FrameDecoder(wiring.Component):
    """`o` gives a frame's bytes, its checksum included, a clock after they come in.

    `end` pulses after the last of them, and `intact` then says whether the checksum held.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(UNSTOPPABLE_BYTES), "o": Out(UNSTOPPABLE_BYTES), "end": Out(1), "intact": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.checksum = checksum = CRC32_ISO_HDLC().create()
        byte, escaping = self.i.payload, Signal()
        m.d.sync += [
            self.o.valid.eq(self.i.valid & ~byte.matches(END, ESCAPE)),
            self.o.payload.eq(byte),
            self.end.eq(self.i.valid & (byte == END)),
        ]
        for special, code in ESCAPED.items():
            with m.If(escaping & (byte == code)):
                m.d.sync += self.o.payload.eq(special)
        with m.If(self.i.valid):
            m.d.sync += escaping.eq(byte == ESCAPE)
        m.d.comb += [
            checksum.start.eq(self.end),
            checksum.valid.eq(self.o.valid),
            checksum.data.eq(self.o.payload),
            self.intact.eq(checksum.match_detected),
        ]
        return m


class FrameEncoder(wiring.Component):
    """While `send` is high, sends the first `length` bytes of `body` as a frame. `sent` pulses with its last byte."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        ports = {"send": In(1), "body": In(8 * most_bytes), "length": In(range(most_bytes + 1))}
        super().__init__({**ports, "o": Out(BYTES), "sent": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.checksum = checksum = CRC32_ISO_HDLC().create()
        index, in_checksum = Signal(range(max(self._most_bytes, CHECKSUM_BYTES))), Signal()

        # An estimate lies all over the device, and the UART is slow, so each byte is fetched in several clocks.
        checksum_byte = checksum.crc.word_select(index, 8)
        byte = delayed(m, Mux(in_checksum, checksum_byte, self._body_byte(m, index)), "byte")
        is_special = delayed(m, Cat(byte == special for special in ESCAPED).any(), "is_special")
        is_last = delayed(m, index + 1 == Mux(in_checksum, CHECKSUM_BYTES, self.length), "is_last")
        waited, escaping = Signal(range(_FETCH_CLOCKS + 1)), Signal()
        m.d.comb += [self.o.payload.eq(END), checksum.data.eq(byte)]
        m.d.sync += [checksum.start.eq(0), checksum.valid.eq(0), waited.eq(0)]

        with m.FSM():
            with m.State("open"):
                m.d.comb += self.o.valid.eq(self.send)
                m.d.sync += [checksum.start.eq(1), index.eq(0), in_checksum.eq(0)]
                with m.If(self.send & self.o.ready):
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += [waited.eq(waited + 1), escaping.eq(0)]
                with m.If(waited == _FETCH_CLOCKS):
                    m.next = "send"
            with m.State("send"):
                m.d.comb += self.o.valid.eq(1)
                self._offer(m, byte, is_special & ~escaping)
                with m.If(self.o.ready & is_special & ~escaping):
                    m.d.sync += escaping.eq(1)
                with m.Elif(self.o.ready):
                    m.d.sync += [checksum.valid.eq(~in_checksum), index.eq(index + 1)]
                    m.next = "fetch"
                    with m.If(is_last):
                        m.d.sync += [index.eq(0), in_checksum.eq(1)]
                        with m.If(in_checksum):
                            m.next = "close"
            with m.State("close"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.comb += self.sent.eq(1)
                    m.next = "open"
        return m

    def _body_byte(self, m: Module, index: Signal) -> Value:
        """The byte at `index`, two clocks later: one from each group of four, and then one of those."""
        groups = [self.body[first : first + 32] for first in range(0, len(self.body), 32)]
        candidates = Cat(delayed(m, group.word_select(index[:2], 8), "candidate") for group in groups)
        return delayed(m, candidates.word_select(index[2:], 8), "body_byte")

    def _offer(self, m: Module, byte: Value, escape_first: Value) -> None:
        m.d.comb += self.o.payload.eq(byte)
        for special, code in ESCAPED.items():
            with m.If(byte == special):
                m.d.comb += self.o.payload.eq(code)
        with m.If(escape_first):
            m.d.comb += self.o.payload.eq(ESCAPE)
