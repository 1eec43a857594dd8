"""Draws a filter's starting particles at each of its restarts."""

from amaranth.hdl import Module
from amaranth.lib.wiring import In

from pfgen.design import Design
from pfgen.formats.random_streams import WORD_BITS
from pfgen.hdl.lib.lfsr import FedLfsr, Seeds
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.timer import after
from pfgen.hdl.model.initialiser import Initialiser


class Restarter(Initialiser):
    """After `begin`, gives N particles out of `initial`, one a clock. Bit k of `seeding` gives noise k a `seed`."""

    def __init__(self, design: Design, seeds: Seeds) -> None:
        noises = len(design.datapath.start.noises)
        super().__init__(design, seeds, begin=In(1), seed=In(WORD_BITS), seeding=In(noises))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pacer = pacer = Pacer(self._design.particles)
        first_draw = self._design.interleaved.interleaving.first_draw
        m.d.comb += pacer.start.eq(after(m, self.begin, "seeded", first_draw - Pacer.latency))
        words = []
        for index, seeding in enumerate(self.seeding):
            m.submodules[f"lfsr{index}"] = lfsr = FedLfsr()
            m.d.comb += [lfsr.given.eq(self.seed), lfsr.load.eq(seeding), lfsr.advance.eq(seeding | pacer.valid)]
            words.append(lfsr.word)
        self._draw(m, words, pacer.valid, pacer.last)
        return m
