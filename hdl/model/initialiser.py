"""Draws the starting particles after a reset."""

from collections.abc import Sequence

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.datapath import START_INTERVAL
from pfgen.design import Design
from pfgen.formats.random_streams import noise_label
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.memories import memories_signature
from pfgen.hdl.model.pool import Pool
from pfgen.hdl.model.program import build_program, shared_signature, state_fields
from pfgen.hdl.ports import initial_signature


class Initialiser(wiring.Component):
    """Gives N particles out of `initial`, the last within `design.datapath.start_clocks` clocks of a reset."""

    def __init__(self, design: Design, seeds: Seeds, **more_ports: wiring.Member) -> None:
        self._design = design
        self._seeds = seeds
        ports = {"shared": In(shared_signature(design.datapath.start)), "memories": In(memories_signature(design))}
        super().__init__({**ports, "initial": Out(initial_signature(design)), **more_ports})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        datapath = self._design.datapath
        drawing = START_INTERVAL * self._design.particles
        # Counts down to -1, so that its sign stops it. The wait is for shared values, and for a seed register.
        left = Signal(range(-1, drawing), init=drawing - 1)
        begun = delayed(m, 1, "begun", datapath.start_wait - 1, flag=True)
        running = begun & ~left[-1]
        with m.If(running):
            m.d.sync += left.eq(left - 1)
        draw = delayed(m, running & ((left & (START_INTERVAL - 1)) == 0), "draw", flag=True)

        words = []
        for index, op in enumerate(datapath.start.noises):
            m.submodules[f"lfsr{index}"] = lfsr = Lfsr(self._seeds, noise_label(op.source[1]))
            m.d.comb += lfsr.advance.eq(draw)
            words.append(lfsr.word)
        self._draw(m, words, draw, left[-1])
        return m

    def _draw(self, m: Module, words: Sequence[Value], draw: Value, last: Value) -> None:
        """Make a particle in each clock of `draw`, from a random word for each noise source."""
        design, program = self._design, self._design.datapath.start
        noises = {op.source: word for op, word in zip(program.noises, words, strict=True)}
        outputs = build_program(m, program, noises, self.shared, pool=Pool(m, design, program, self.memories))
        m.d.comb += [field.eq(outputs[key]) for key, field in state_fields(design, self.initial.state).items()]
        m.d.comb += self.initial.valid.eq(delayed(m, draw, "drawn", program.latency, flag=True))
        m.d.comb += self.initial.last.eq(delayed(m, draw & last, "last", program.latency, flag=True))
