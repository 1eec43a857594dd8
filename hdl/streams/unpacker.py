"""Width converters from transfers of a chosen size to the words of the filter's packets.

Both read a step's last transfer where it stands, and take it only in the clock in which the filter takes the step. So
they hold no step back, and the filter's latency counts from that transfer, whose TID names the step's filter.
"""

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.streams import Streams
from pfgen.formats.section import Section
from pfgen.hdl.filter import transfer_signature
from pfgen.hdl.streams.transfers import sized_signature


class Unpacker(wiring.Component):
    """Joins the transfers of `i` into packets on `o`. `needed` is the TKEEP that the transfer on offer should have."""

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        self._size = streams.input_width // 8
        super().__init__(
            {
                "i": In(sized_signature(streams)),
                "o": Out(transfer_signature(streams.input_packet.width)),
                "needed": Out(self._size),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o = self.i, self.o
        fields, complete = self._gather_fields(m, i.valid & i.ready)
        m.d.comb += [
            i.ready.eq(o.ready | ~complete),
            o.valid.eq(i.valid & complete),
            o.payload.data.eq(self._with_id(fields)),
            o.payload.last.eq(1),
            self.needed.eq(Mux(complete, self._streams.last_keep(self._streams.input_bytes), -1)),
        ]
        return m

    def _gather_fields(self, m: Module, advance: Value) -> tuple[Value, Value]:
        """The transfers so far with the one on offer above them, and whether that one completes the fields."""
        count, word = self._streams.field_transfers, self.i.payload.data
        earlier = Signal((count - 1) * len(word), reset_less=True)
        index = Signal(range(count))
        complete = index == count - 1
        with m.If(advance):
            m.d.sync += [earlier.eq(Cat(earlier, word)[len(word) :]), index.eq(Mux(complete, 0, index + 1))]
        return Cat(earlier, word)[: 8 * self._streams.input_bytes], complete

    def _with_id(self, fields: Value) -> Value:
        return Cat(fields, self.i.payload.id) if self._streams.id_width else fields


class BodyUnpacker(Unpacker):
    """Holds a step's fields, sends its body to `o` a word a clock, and then sends the fields.

    The transfer that ends the fields, or a section, stays on offer until the state that follows takes it.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, streams = self.i, self.o, self._streams
        packet = Signal(8 * streams.input_bytes, reset_less=True)
        gathering, final_keep = Signal(), Signal(self._size, reset_less=True)
        fields, complete = self._gather_fields(m, gathering & i.valid)
        m.d.comb += o.payload.data.eq(self._with_id(packet))

        def go_on(word: Value, length: int, rest: tuple[Section, ...]) -> None:
            """After `length` bytes, to the first of the `rest` of the sections if the step `word` has it."""
            m.d.sync += final_keep.eq(streams.last_keep(length))
            m.next = "step"
            if rest:
                with m.If(self._has(rest[0], word)):
                    m.next = f"before_{rest[0].name}"

        with m.FSM():
            with m.State("fields"):
                m.d.comb += [gathering.eq(1), i.ready.eq(~complete), self.needed.eq(-1)]
                with m.If(i.valid & complete):
                    m.d.sync += packet.eq(fields)
                    go_on(fields, streams.input_bytes, streams.sections)
            for index, section in enumerate(streams.sections):
                with m.State(f"before_{section.name}"):
                    m.d.comb += [i.ready.eq(1), self.needed.eq(final_keep)]
                    with m.If(i.valid):
                        m.next = section.name
                with m.State(section.name):
                    word, ends_transfer, ends_section = self._split(m, section, o.valid & o.ready)
                    m.d.comb += [o.valid.eq(i.valid), o.payload.data[: len(word)].eq(word), self.needed.eq(-1)]
                    m.d.comb += i.ready.eq(o.ready & ends_transfer & ~ends_section)
                    with m.If(o.valid & o.ready & ends_section):
                        go_on(packet, section.length, streams.sections[index + 1 :])
            with m.State("step"):
                m.d.comb += [o.valid.eq(i.valid), o.payload.last.eq(1), i.ready.eq(o.ready)]
                m.d.comb += self.needed.eq(final_keep)
                with m.If(o.valid & o.ready):
                    m.next = "fields"
        return m

    def _has(self, section: Section, fields: Value) -> Value:
        """Every step has the elements. A frame has the last bit of `present`."""
        present = self._streams.input_packet["present"]
        return fields[present.offset + present.format.width - 1] if section.name == "pixels" else Const(1)

    def _split(self, m: Module, section: Section, advance: Value) -> tuple[Value, Value, Value]:
        """The next word, whether it is the last that ends in the transfer on offer, and whether it ends the section."""
        step, offered = section.word_bytes, self.i.payload.data
        # A colour pixel may begin in the transfer before.
        carried = Signal(8 * (step - 1), reset_less=True)
        last_byte = Signal(range(self._size), init=step - 1)
        count = Signal(range(section.words))
        ends_transfer, ends_section = last_byte >= self._size - step, count == section.words - 1
        with m.If(advance):
            m.d.sync += [count.eq(count + 1), last_byte.eq(last_byte + step)]
            with m.If(ends_transfer):
                m.d.sync += carried.eq(offered[len(offered) - len(carried) :])
            with m.If(ends_section):
                m.d.sync += [count.eq(0), last_byte.eq(last_byte.init)]
        if self._size % step == 0:
            # `word_select` would be written as a shift that is cut short, which lint takes for a mistake.
            whole = Array(offered[8 * start : 8 * (start + step)] for start in range(0, self._size, step))
            return Value.cast(whole[last_byte[step.bit_length() - 1 :]]), ends_transfer, ends_section
        window = Cat(carried, offered)
        words = Array(window[8 * start : 8 * (start + step)] for start in range(self._size))
        return Value.cast(words[last_byte]), ends_transfer, ends_section
