"""The weight block, which scores a particle against the step's observations."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.lowering.weighing import LOG_RATIO
from pfgen.design import Design
from pfgen.formats.fixed_point import Format, signed_width
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.hdl.model.memories import memories_signature
from pfgen.hdl.model.pool import Pool
from pfgen.hdl.model.program import build_program, shared_signature, state_fields
from pfgen.hdl.ports import shape_of, state_layout


def weight_format(design: Design) -> Format:
    """Of the weight block's result, which is wider than a log-weight if it is yet to be levelled."""
    datapath = design.datapath
    highest = datapath.weight.outputs["log_weight"].high
    return Format(signed_width(datapath.no_weight, highest)) if datapath.is_levelled else LOG_WEIGHT


class Weights(wiring.Component):
    """In each of the `lanes`, a `child` comes out as `state` with its `log_weight`, `latency` clocks later.

    It takes children every `interval` clocks. That is 1 unless a sum has more terms than a lane takes at once: then
    `valid` loads the children, and the pipeline works through the terms in rounds, one a clock.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        datapath = design.datapath
        self.interval = datapath.loop_length
        self.latency = datapath.hold_clocks + datapath.weight.latency
        lane = wiring.Signature(
            {
                "child": In(state_layout(design)),
                "log_ratio": In(shape_of(datapath.proposal.outputs[LOG_RATIO].format)),
                "shared": In(shared_signature(datapath.weight)),
                "state": Out(state_layout(design)),
                "log_weight": Out(shape_of(weight_format(design))),
            }
        )
        ports = {"valid": In(1), "memories": In(memories_signature(design)), "lanes": Out(lane).array(design.lanes)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, program = self._design, self._design.datapath.weight
        pool = Pool(m, design, program, self.memories, design.lanes)
        counter = {("index", self.interval): self._round(m)} if self.interval > 1 else {}
        for number, lane in enumerate(self.lanes):
            m.submodules[f"weight{number}"] = own = Module()
            inputs: dict[tuple[str, str], Value] = {**state_fields(design, lane.child), LOG_RATIO: lane.log_ratio}
            inputs = self._held(own, inputs) if self.interval > 1 else inputs
            outputs = build_program(own, program, inputs | counter, lane.shared, pool=pool)
            own.d.comb += [field.eq(outputs[key]) for key, field in state_fields(design, lane.state).items()]
            own.d.comb += lane.log_weight.eq(outputs["log_weight"])
        return m

    def _held(self, m: Module, inputs: dict[tuple[str, str], Value]) -> dict[tuple[str, str], Value]:
        held = {key: Signal(value.shape(), reset_less=True, name="held") for key, value in inputs.items()}
        with m.If(self.valid):
            m.d.sync += [held[key].eq(value) for key, value in inputs.items()]
        return {**held}

    def _round(self, m: Module) -> Value:
        number = Signal(range(self.interval), name="round")
        with m.If(self.valid):
            m.d.sync += number.eq(0)
        with m.Elif(number != self.interval - 1):
            m.d.sync += number.eq(number + 1)
        return number
