"""The registers of a map: address decoding, storage and the read multiplexer."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from pfgen.hdl.control.axi_lite import access_signature
from pfgen.hdl.lib.pipeline import delayed
from pfgen.interface.registers import WORD, WORD_BYTES, Register

_BYTE_BITS = (WORD_BYTES - 1).bit_length()


class RegisterFile(wiring.Component):
    """Serves `access`. `words[register]` is driven from outside if the register can only be read.

    Otherwise it is what was written: held or, for a register that cannot be read, for one clock. In that clock,
    `written[register]` is high for a register that takes a whole word and cannot be read. For a register of
    named bits, `coming[register]` is what it will be in the next clock.
    """

    def __init__(self, registers: Iterable[Register]) -> None:
        super().__init__({"access": In(access_signature())})
        self.words = {r: Signal(WORD.width, init=WORD.wrap(r.reset), name=f"word_{r.address:03x}") for r in registers}
        takers = [r for r in self.words if r.access == "write" and not r.bits]
        self.written = {r: Signal(name=f"written_{r.address:03x}") for r in takers}
        of_bits = [r for r in self.words if r.writable and r.bits]
        self.coming = {r: Signal(WORD.width, name=f"coming_{r.address:03x}") for r in of_bits}

    def elaborate(self, platform: object) -> Module:
        m = Module()
        access = self.access
        chosen = {
            r: delayed(m, access.address[_BYTE_BITS:] == r.address >> _BYTE_BITS, f"chosen_{r.address:03x}")
            for r in self.words
        }
        for register, word in self.words.items():
            if not register.writable:
                continue
            coming = self.coming.get(register, Signal.like(word, name="coming"))
            m.d.comb += coming.eq(word if register.kept_bits else 0)
            incoming = access.data & sum(register.bits) if register.bits else access.data
            for byte, strobe in enumerate(access.strobes):
                with m.If(access.write & chosen[register] & strobe):
                    m.d.comb += coming.word_select(byte, 8).eq(incoming.word_select(byte, 8))
            m.d.sync += word.eq(coming)
        m.d.sync += [written.eq(access.write & chosen[register]) for register, written in self.written.items()]

        answers = [Mux(chosen[r], word, 0) for r, word in self.words.items() if r.access != "write"]
        m.d.comb += [
            access.answer.eq(delayed(m, reduce(or_, answers), "chosen_word")),
            access.mapped.eq(Cat(chosen.values()).any()),
            access.writable.eq(Cat(flag for r, flag in chosen.items() if r.writable).any()),
        ]
        return m
