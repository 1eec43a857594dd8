"""What does not depend on a particle, built once for all lanes."""

from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.leaves import PHASE
from pfgen.design import Design
from pfgen.graph.algebra import LAST_STEP
from pfgen.graph.values import PHASE_BITS
from pfgen.hdl.model.memories import memories_signature
from pfgen.hdl.model.pool import Pool
from pfgen.hdl.model.program import build_program, shared_name
from pfgen.hdl.ports import filter_values_layout, packet_layout, shape_of


def tunables_layout(design: Design) -> data.StructLayout:
    """The codes of the tunable parameters, as fields `t0`, `t1` and so on."""
    return data.StructLayout({f"t{i}": shape_of(f) for i, f in enumerate(design.datapath.tunables.values())})


class StepLogic(wiring.Component):
    """`take` stores `packet` and counts a step. `reading` and `observed` follow in the next clock.

    The `shared` values and `log_offset` settle within `design.datapath.shared.latency` clocks of that, and then hold.

    If packets have a body, `take` comes too late in its clock to reach all of `reading`. That then follows `packet`
    whenever the filter is `between_steps`, and so holds only until the step is over.
    """

    def __init__(self, design: Design, **more_ports: wiring.Member) -> None:
        self._design = design
        self._shared = [key for key in design.datapath.shared.outputs if isinstance(key, Op)]
        super().__init__(
            {
                "take": In(1),
                **({"between_steps": In(1)} if design.streams.body and design.filters == 1 else {}),
                "packet": In(packet_layout(design.input_packet)),
                "tunables": In(tunables_layout(design)),
                "values": In(filter_values_layout(design)),
                "memories": In(memories_signature(design)),
                "reading": Out(packet_layout(design.input_packet)),
                "observed": Out(1),
                "log_offset": Out(shape_of(design.datapath.shared.outputs["log_offset"].format)),
                "shared": Out(wiring.Signature({shared_name(op): Out(shape_of(op.format)) for op in self._shared})),
                **more_ports,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.If(self.between_steps if self._design.streams.body else self.take):
            m.d.sync += self.reading.eq(self.packet)
        with m.If(self.take):
            m.d.sync += self.observed.eq(self.packet["present"].any())
        self._compute(m, steady=True)
        return m

    def _compute(self, m: Module, *, steady: bool) -> None:
        program = self._design.datapath.shared
        inputs = {op.source: self._source(m, *op.source) for op in program.inputs}
        pool = Pool(m, self._design, program, self.memories)
        outputs = build_program(m, program, inputs, pool=pool, steady=steady, prompt=True)
        m.d.comb += [getattr(self.shared, shared_name(op)).eq(outputs[op]) for op in self._shared]
        m.d.comb += self.log_offset.eq(outputs["log_offset"])

    def _source(self, m: Module, kind: str, name: Any) -> Value:
        match kind:
            case "reading":
                return self.reading[name]
            case "present":
                return self.reading["present"][name]
            case "array":
                return self.memories.arrays[name]
            case "tunable":
                return self.tunables[f"t{list(self._design.datapath.tunables).index(name)}"]
            case "value":
                return self.values[f"s{[value.name for value in self._design.system.values].index(name)}"]
            case "step":
                return self._step(m)
            case "phase":
                return self._phase(m, name)[-PHASE.width :].as_signed()
            case "observed":
                return self.observed
        raise NotImplementedError(f"A step has no source {kind!r}.")

    def _step(self, m: Module) -> Value:
        step = Signal(range(LAST_STEP + 1))
        with m.If(self.take & ~step.all()):
            m.d.sync += step.eq(step + 1)
        return step

    def _phase(self, m: Module, increment: int) -> Value:
        phase = Signal(PHASE_BITS)
        with m.If(self.take):
            m.d.sync += phase.eq(phase + increment)
        return phase
