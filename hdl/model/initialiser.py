"""Draws the starting particles after a reset."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.datapath import START_INTERVAL
from pfgen.design import Design
from pfgen.formats.random_streams import noise_label
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.program import build_program, shared_signature, state_fields
from pfgen.hdl.ports import initial_signature


class Initialiser(wiring.Component):
    """Gives N particles out of `initial`, the last within `design.datapath.start_clocks` clocks of a reset."""

    def __init__(self, design: Design, seeds: Seeds) -> None:
        self._design = design
        self._seeds = seeds
        super().__init__(
            {"shared": In(shared_signature(design.datapath.start)), "initial": Out(initial_signature(design))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        datapath, program = self._design.datapath, self._design.datapath.start
        drawing = START_INTERVAL * self._design.particles
        # Counts down to -1, so that its sign stops it. The wait is for shared values, and for a seed register.
        left = Signal(range(-1, drawing), init=drawing - 1)
        begun = delayed(m, 1, "begun", datapath.start_wait - 1, flag=True)
        running = begun & ~left[-1]
        with m.If(running):
            m.d.sync += left.eq(left - 1)
        draw = delayed(m, running & ((left & (START_INTERVAL - 1)) == 0), "draw", flag=True)

        words = {}
        for index, op in enumerate(program.noises):
            m.submodules[f"lfsr{index}"] = lfsr = Lfsr(self._seeds, noise_label(op.source[1]))
            m.d.comb += lfsr.advance.eq(draw)
            words[op.source] = lfsr.word
        outputs = build_program(m, program, words, self.shared)
        m.d.comb += [field.eq(outputs[key]) for key, field in state_fields(self._design, self.initial.state).items()]
        m.d.comb += self.initial.valid.eq(delayed(m, draw, "drawn", program.latency, flag=True))
        m.d.comb += self.initial.last.eq(delayed(m, draw & left[-1], "last", program.latency, flag=True))
        return m
