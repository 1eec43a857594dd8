"""The board's end of the serial protocol."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.hdl.board.framing import FrameDecoder, FrameEncoder
from pfgen.hdl.board.row_buffer import RowBuffer
from pfgen.hdl.board.uart import BYTES, UNSTOPPABLE_BYTES
from pfgen.hdl.filter import transfer_signature
from pfgen.hdl.ports import packet_layout
from pfgen.link.protocol import CHECKSUM_BYTES, HEADER, HEADER_BYTES, Protocol, Reply, Request

_EMPTY_FRAME_BYTES = HEADER_BYTES + CHECKSUM_BYTES


class Link(wiring.Component):
    """Takes requests from `received`, carries them out on a core, and gives replies to `to_send`.

    Bytes that come while it is `busy` are lost. An estimate stays in the core's output queue until the next request is
    carried out, so repeating a reply takes no copy of it. `restart` is the core's reset.
    """

    def __init__(self, design: Design) -> None:
        self._protocol = Protocol(design)
        self._header = Signal(packet_layout(HEADER), name="header")
        self._reading = Signal(design.input_packet.width, name="reading")
        self._rows = RowBuffer(self._protocol.image) if self._protocol.image else None
        super().__init__(
            {
                "received": In(UNSTOPPABLE_BYTES),
                "to_send": Out(BYTES),
                "inputs": Out(transfer_signature(design.input_packet.width)),
                "estimates": In(transfer_signature(design.output_packet.width)),
                "restart": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        header, rows = self._header, self._rows
        arrived, well_formed = self._receive(m)
        reply, started, sequence = Signal(8), Signal(), Signal.like(header.sequence)
        encoder = self._encoder(m, reply)
        is_step = header.kind == Request.STEP
        is_next = started & (header.sequence == (sequence + 1)[: len(sequence)])
        is_repeat = started & (header.sequence == sequence) & (is_step == self.estimates.valid)
        m.d.sync += self.restart.eq(0)

        with m.FSM() as fsm:
            with m.State("listen"), m.If(arrived):
                m.d.sync += reply.eq(Mux(is_step, Reply.ESTIMATE, Reply.DONE))
                m.next = "reply"
                with m.If(header.design_hash != self._protocol.design_hash):
                    m.d.sync += reply.eq(Reply.WRONG_DESIGN)
                with m.Elif(~well_formed):
                    m.d.sync += reply.eq(Reply.MALFORMED)
                with m.Elif(header.kind == Request.RESTART):
                    m.d.sync += [self.restart.eq(1), started.eq(1), sequence.eq(header.sequence)]
                with m.Elif(is_next):
                    m.d.sync += sequence.eq(header.sequence)
                    m.next = "discard estimate"
                with m.Elif(~is_repeat):
                    m.d.sync += reply.eq(Reply.OUT_OF_SEQUENCE)
            with m.State("discard estimate"):
                m.d.comb += self.estimates.ready.eq(1)
                m.next = "offer reading"
                if rows:
                    with m.If(~is_step):
                        m.next = "offer row"
            if rows:
                with m.State("offer row"):
                    m.d.comb += [rows.send.eq(1), rows.o.ready.eq(self.inputs.ready)]
                    m.d.comb += [self.inputs.valid.eq(rows.o.valid), self.inputs.payload.data.eq(rows.o.payload)]
                    with m.If(rows.sent):
                        m.next = "reply"
            with m.State("offer reading"):
                m.d.comb += self.inputs.valid.eq(1)
                with m.If(self.inputs.ready):
                    m.next = "await estimate"
            with m.State("await estimate"), m.If(self.estimates.valid):
                m.next = "reply"
            with m.State("reply"):
                m.d.comb += encoder.send.eq(1)
                with m.If(encoder.sent):
                    m.next = "listen"

        with m.If(~fsm.ongoing("offer row") if rows else 1):
            m.d.comb += [self.inputs.payload.data.eq(self._reading), self.inputs.payload.last.eq(1)]
        m.d.comb += self.busy.eq(~fsm.ongoing("listen"))
        return m

    def _receive(self, m: Module) -> tuple[Value, Value]:
        """Fill the header and the payload. Give a pulse for an intact frame, and whether its size suits its kind."""
        m.submodules.decoder = decoder = FrameDecoder()
        m.d.comb += [decoder.i.valid.eq(self.received.valid & ~self.busy), decoder.i.payload.eq(self.received.payload)]
        sizes = {kind: _EMPTY_FRAME_BYTES + size for kind, size in self._protocol.payload_bytes.items()}
        too_many = max(sizes.values()) + 1
        count, byte, header = Signal(range(too_many + 1)), decoder.o.payload, self._header.as_value()
        with m.If(decoder.end):
            m.d.sync += count.eq(0)
        with m.Elif(decoder.o.valid & (count != too_many)):
            m.d.sync += count.eq(count + 1)
            with m.If(count < HEADER_BYTES):
                m.d.sync += header.eq(Cat(header[8:], byte))
            with m.Elif(count < HEADER_BYTES + self._protocol.payload_bytes[Request.STEP]):
                m.d.sync += self._reading.eq(Cat(self._reading[8:], byte))
        if rows := self._rows:
            m.submodules.row_buffer = rows
            m.d.comb += [rows.i.valid.eq(decoder.o.valid & (count >= HEADER_BYTES)), rows.i.payload.eq(byte)]
            m.d.comb += rows.rewind.eq(decoder.end)

        arrived, well_formed = Signal(), Signal()
        m.d.sync += [
            arrived.eq(decoder.end & decoder.intact & (count >= _EMPTY_FRAME_BYTES)),
            well_formed.eq(Cat((self._header.kind == kind) & (count == size) for kind, size in sizes.items()).any()),
        ]
        return arrived, well_formed

    def _encoder(self, m: Module, reply: Value) -> FrameEncoder:
        longest = HEADER_BYTES + self._protocol.estimate_bytes
        m.submodules.encoder = encoder = FrameEncoder(longest)
        wiring.connect(m, encoder.o, wiring.flipped(self.to_send))
        header = Signal.like(self._header, name="reply_header")
        m.d.comb += [
            header.kind.eq(reply),
            header.sequence.eq(self._header.sequence),
            header.design_hash.eq(self._protocol.design_hash),
            encoder.body.eq(Cat(header, self.estimates.payload.data)),
            encoder.length.eq(Mux(reply == Reply.ESTIMATE, longest, HEADER_BYTES)),
        ]
        return encoder
