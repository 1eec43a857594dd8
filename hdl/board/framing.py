"""The delimiters, escapes and checksums of the protocol's frames."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from pfgen.hdl.board.uart import BYTES, UNSTOPPABLE_BYTES
from pfgen.link.protocol import CHECKSUM_BYTES, END, ESCAPE, ESCAPED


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
        index, byte, escaping = Signal(range(max(self._most_bytes, CHECKSUM_BYTES))), Signal(8), Signal()
        is_special = Cat(byte == special for special in ESCAPED).any()
        taken = self.o.valid & self.o.ready
        m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(END), checksum.data.eq(byte)]

        with m.FSM():
            with m.State("open"):
                m.d.comb += [self.o.valid.eq(self.send), checksum.start.eq(1)]
                m.d.sync += index.eq(0)
                with m.If(taken):
                    m.next = "fetch body"
            for part, source, length, then in (
                ("body", self.body, self.length, "fetch checksum"),
                ("checksum", checksum.crc, CHECKSUM_BYTES, "close"),
            ):
                with m.State(f"fetch {part}"):
                    m.d.comb += self.o.valid.eq(0)
                    m.d.sync += [byte.eq(source.word_select(index, 8)), escaping.eq(0)]
                    m.next = f"send {part}"
                with m.State(f"send {part}"):
                    self._offer(m, byte, is_special & ~escaping)
                    with m.If(taken & is_special & ~escaping):
                        m.d.sync += escaping.eq(1)
                    with m.Elif(taken):
                        m.d.comb += checksum.valid.eq(part == "body")
                        m.d.sync += index.eq(index + 1)
                        m.next = f"fetch {part}"
                        with m.If(index + 1 == length):
                            m.d.sync += index.eq(0)
                            m.next = then
            with m.State("close"):
                with m.If(taken):
                    m.d.comb += self.sent.eq(1)
                    m.next = "open"
        return m

    def _offer(self, m: Module, byte: Signal, escape_first: Signal) -> None:
        m.d.comb += self.o.payload.eq(byte)
        for special, code in ESCAPED.items():
            with m.If(byte == special):
                m.d.comb += self.o.payload.eq(code)
        with m.If(escape_first):
            m.d.comb += self.o.payload.eq(ESCAPE)
