"""The proposal block, which moves a particle."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.lowering.weighing import LOG_RATIO
from pfgen.design import Design
from pfgen.formats.random_streams import WORD_BITS
from pfgen.hdl.model.memories import memories_signature
from pfgen.hdl.model.pool import Pool
from pfgen.hdl.model.program import build_program, shared_signature, state_fields
from pfgen.hdl.ports import shape_of, state_layout


class Proposal(wiring.Component):
    """A `parent` and a random word for each noise source give a `child`, `latency` clocks later, every clock.

    `saturated` says that the child was held at the end of its range. `log_ratio` corrects its weight if the model has a
    proposal of its own.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._program = program = design.datapath.proposal
        self.latency = program.latency
        super().__init__(
            {
                "parent": In(state_layout(design)),
                "words": In(WORD_BITS).array(len(program.noises)),
                "shared": In(shared_signature(program)),
                "memories": In(memories_signature(design)),
                "child": Out(state_layout(design)),
                "saturated": Out(1),
                "log_ratio": Out(shape_of(program.outputs[LOG_RATIO].format)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words = {op.source: word for op, word in zip(self._program.noises, self.words, strict=True)}
        pool = Pool(m, self._design, self._program, self.memories)
        outputs = build_program(
            m, self._program, state_fields(self._design, self.parent) | words, self.shared, pool=pool
        )
        m.d.comb += [field.eq(outputs[key]) for key, field in state_fields(self._design, self.child).items()]
        m.d.comb += [self.saturated.eq(outputs["saturated"]), self.log_ratio.eq(outputs[LOG_RATIO])]
        return m
