"""The step logic, with each filter's own count of steps."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.graph.algebra import LAST_STEP
from pfgen.graph.values import PHASE_BITS
from pfgen.hdl.filters.memory import admitted_signature, recalled
from pfgen.hdl.model.step_logic import StepLogic


class InterleavedStepLogic(StepLogic):
    """Each shared value is right in the clock, counted from `start`, in which its slot says that it is registered.

    It reads the packet where that waits, so during a restart the values that `start` needs hold still. `step` is the
    filter's count from the clock of `start`, if the model or the estimator reads that.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design, admitted=In(admitted_signature(design)), step=Out(range(LAST_STEP + 1)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, timing = self._design, self._design.interleaved
        program = design.datapath.shared
        m.d.comb += self.reading.eq(self.admitted.packet)
        m.d.sync += self.observed.eq(self.reading["present"].any())
        if design.system.common or any(op.source[0] == "step" for op in program.inputs):
            before = recalled(m, design, self.admitted, self.step, "step")
            with m.If(self.take):
                m.d.sync += self.step.eq(before + ~before.all())
        self._compute(m, steady=program.latency <= timing.spacing - timing.interleaving.admission_clocks)
        return m

    def _step(self, m: Module) -> Value:
        step: Value = self.step
        return step

    def _phase(self, m: Module, increment: int) -> Value:
        phase = Signal(PHASE_BITS, reset_less=True)
        before = recalled(m, self._design, self.admitted, phase, f"phase_{increment % (1 << PHASE_BITS):x}")
        with m.If(self.take):
            m.d.sync += phase.eq(before + increment)
        return phase
