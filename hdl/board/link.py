"""The board's end of the serial protocol."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.hdl.board.block_buffer import BlockBuffer
from pfgen.hdl.board.framing import FrameDecoder, FrameEncoder
from pfgen.hdl.board.register_bridge import RegisterBridge
from pfgen.hdl.board.uart import BYTES, UNSTOPPABLE_BYTES
from pfgen.hdl.control.axi_lite import axi_lite_signature
from pfgen.hdl.filter import transfer_signature
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import packet_layout
from pfgen.link.protocol import CHECKSUM_BYTES, HEADER, HEADER_BYTES, Protocol, Reply, Request

_EMPTY_FRAME_BYTES = HEADER_BYTES + CHECKSUM_BYTES


class Link(wiring.Component):
    """Takes requests from `received`, carries them out on a core, and gives replies to `to_send`.

    Bytes that come while it is `busy` are lost. An estimate stays in the core's output queue until the next request is
    carried out, so repeating a reply takes no copy of it. `restart` is the core's reset, and follows the link's own.
    If the design has registers, `control` reaches them.
    """

    def __init__(self, design: Design) -> None:
        self._protocol = Protocol(design)
        self._header = Signal(packet_layout(HEADER), name="header")
        self._reading = Signal(design.input_packet.width, name="reading", reset_less=True)
        self._buffers = {kind: BlockBuffer(block) for kind, block in self._protocol.blocks.items()}
        self._bridge = RegisterBridge() if self._protocol.registers else None
        super().__init__(
            {
                "received": In(UNSTOPPABLE_BYTES),
                "to_send": Out(BYTES),
                "inputs": Out(transfer_signature(design.input_packet.width)),
                "estimates": In(transfer_signature(design.output_packet.width)),
                "restart": Out(1, init=1),
                "busy": Out(1),
                **({"control": Out(axi_lite_signature())} if self._bridge else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        header, bridge = self._header, self._bridge
        arrived, well_formed = self._receive(m)
        reply = Signal(8)
        encoder = self._encoder(m, reply)
        started, last = Signal(), Signal.like(header, name="last_carried_out")

        # The header stands still while the checksum comes in, so all that follows from it can be a clock late.
        asks = {kind: delayed(m, header.kind == kind, f"asks_{kind.name.lower()}") for kind in Request}
        right_design = delayed(m, header.design_hash == self._protocol.design_hash, "right_design")
        following = delayed(m, (last.sequence + 1)[: len(header.sequence)], "following")
        is_next = delayed(m, started & (header.sequence == following), "is_next")
        is_repeat = delayed(m, started & (header.sequence == last.sequence) & (header.kind == last.kind), "is_repeat")
        asks_register = asks[Request.READ] | asks[Request.WRITE]
        # The core may be far away, so what the link tells it comes from registers.
        offering = Signal()
        m.d.sync += [self.restart.eq(0), self.estimates.ready.eq(0), offering.eq(0)]
        m.d.comb += [self.inputs.valid.eq(offering), self.inputs.payload.data.eq(self._reading)]
        m.d.comb += self.inputs.payload.last.eq(1)

        with m.FSM() as fsm:
            with m.State("listen"), m.If(arrived):
                m.d.sync += reply.eq(Mux(asks[Request.STEP], Reply.ESTIMATE, Reply.DONE))
                with m.If(asks_register):
                    m.d.sync += reply.eq(Reply.REGISTER)
                m.next = "reply"
                with m.If(~right_design):
                    m.d.sync += reply.eq(Reply.WRONG_DESIGN)
                with m.Elif(~well_formed):
                    m.d.sync += reply.eq(Reply.MALFORMED)
                with m.Elif(asks[Request.RESTART]):
                    m.d.sync += [self.restart.eq(1), started.eq(1), last.eq(header)]
                with m.Elif(is_next):
                    m.d.sync += last.eq(header)
                    m.next = "discard estimate"
                with m.Elif(~is_repeat):
                    m.d.sync += reply.eq(Reply.OUT_OF_SEQUENCE)
            with m.State("discard estimate"):
                m.d.sync += self.estimates.ready.eq(1)
                m.next = "offer reading"
                for kind in self._buffers:
                    with m.If(asks[kind]):
                        m.next = f"offer {kind.name}"
                if bridge:
                    with m.If(asks_register):
                        m.d.comb += bridge.start.eq(1)
                        m.next = "await register"
            for kind, buffer in self._buffers.items():
                with m.State(f"offer {kind.name}"):
                    if bridge and kind == Request.TABLE:
                        self._write_block(m, buffer, bridge)
                    else:
                        self._offer_block(m, buffer)
                    with m.If(buffer.sent):
                        m.next = "reply"
            if bridge:
                with m.State("await register"), m.If(bridge.done):
                    m.next = "reply"
            with m.State("offer reading"):
                m.d.sync += offering.eq(1)
                with m.If(offering & self.inputs.ready):
                    m.d.sync += offering.eq(0)
                    m.next = "await estimate"
            with m.State("await estimate"), m.If(self.estimates.valid):
                m.next = "reply"
            with m.State("reply"):
                m.d.comb += encoder.send.eq(1)
                with m.If(encoder.sent):
                    m.next = "listen"

        m.d.comb += self.busy.eq(~fsm.ongoing("listen"))
        if bridge:
            m.submodules.register_bridge = bridge
            wiring.connect(m, bridge.bus, wiring.flipped(self.control))
            m.d.comb += bridge.writing.eq(~asks[Request.READ])
        return m

    def _offer_block(self, m: Module, buffer: BlockBuffer) -> None:
        inputs = self.inputs
        m.d.comb += [buffer.send.eq(1), buffer.o.ready.eq(inputs.ready), inputs.valid.eq(buffer.o.valid)]
        m.d.comb += [inputs.payload.data[: len(buffer.o.payload)].eq(buffer.o.payload), inputs.payload.last.eq(0)]

    def _write_block(self, m: Module, buffer: BlockBuffer, bridge: RegisterBridge) -> None:
        """Each word goes to TABLE_DATA through the bridge's own register, which holds it until it is written."""
        assert self._protocol.registers and self._protocol.registers.tables
        writing = Signal(name="writing_table")
        m.d.comb += [buffer.send.eq(1), buffer.o.ready.eq(bridge.done)]
        with m.If(bridge.done):
            m.d.sync += writing.eq(0)
        with m.Elif(buffer.o.valid & ~writing):
            m.d.comb += bridge.start.eq(1)
            m.d.sync += [writing.eq(1), bridge.access.word.eq(buffer.o.payload)]
            m.d.sync += bridge.access.address.eq(self._protocol.registers.tables.data.address)

    def _receive(self, m: Module) -> tuple[Value, Value]:
        """Fill the header and the payload. Give a pulse for an intact frame, and whether its size suits its kind."""
        m.submodules.decoder = decoder = FrameDecoder()
        m.d.comb += [decoder.i.valid.eq(self.received.valid & ~self.busy), decoder.i.payload.eq(self.received.payload)]
        sizes = {kind: _EMPTY_FRAME_BYTES + size for kind, size in self._protocol.payload_bytes.items()}
        too_many = max(sizes.values()) + 1
        count, byte = Signal(range(too_many + 1)), decoder.o.payload
        with m.If(decoder.end):
            m.d.sync += count.eq(0)
        with m.Elif(decoder.o.valid & (count != too_many)):
            m.d.sync += count.eq(count + 1)

        def fill(register: Value, first_byte: int, name: str) -> None:
            """Shift bytes through it until its own last one. They come many clocks apart, so the test can be late."""
            is_due = delayed(m, count < first_byte + len(register) // 8, f"{name}_is_due")
            with m.If(decoder.o.valid & is_due):
                m.d.sync += register.eq(Cat(register[8:], byte))

        fill(self._header.as_value(), 0, "header")
        fill(self._reading, HEADER_BYTES, "reading")
        if self._bridge:
            fill(self._bridge.access.as_value(), HEADER_BYTES, "access")
        for kind, buffer in self._buffers.items():
            m.submodules[f"{kind.name.lower()}_buffer"] = buffer
            m.d.comb += [buffer.i.valid.eq(decoder.o.valid & (count >= HEADER_BYTES)), buffer.i.payload.eq(byte)]
            m.d.comb += buffer.rewind.eq(decoder.end)

        arrived, well_formed = Signal(), Signal()
        m.d.sync += [
            arrived.eq(decoder.end & decoder.intact & (count >= _EMPTY_FRAME_BYTES)),
            well_formed.eq(Cat((self._header.kind == kind) & (count == size) for kind, size in sizes.items()).any()),
        ]
        return arrived, well_formed

    def _encoder(self, m: Module, reply: Value) -> FrameEncoder:
        payloads = {Reply.ESTIMATE: self.estimates.payload.data}
        if self._bridge:
            payloads[Reply.REGISTER] = self._bridge.answer
        payload = Signal(max(map(len, payloads.values())))
        m.submodules.encoder = encoder = FrameEncoder(HEADER_BYTES + len(payload) // 8)
        wiring.connect(m, encoder.o, wiring.flipped(self.to_send))
        header = Signal.like(self._header, name="reply_header")
        m.d.comb += [
            header.kind.eq(reply),
            header.sequence.eq(self._header.sequence),
            header.design_hash.eq(self._protocol.design_hash),
            encoder.body.eq(Cat(header, payload)),
            payload.eq(payloads[Reply.ESTIMATE]),
        ]
        if self._bridge:
            with m.If(delayed(m, reply == Reply.REGISTER, "replies_with_register")):
                m.d.comb += payload.eq(payloads[Reply.REGISTER])
        m.d.sync += encoder.length.eq(HEADER_BYTES)
        for kind, carried in payloads.items():
            with m.If(reply == kind):
                m.d.sync += encoder.length.eq(HEADER_BYTES + len(carried) // 8)
        return encoder
