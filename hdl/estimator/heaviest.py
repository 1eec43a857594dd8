"""The heaviest particle of a step."""

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.hdl.lib.arithmetic import tree
from pfgen.hdl.lib.pipeline import delayed

Particle = tuple[Value, Value]


class Heaviest(wiring.Component):
    """`state` is the heaviest of `weighted` in the one clock that is `latency` after `last`.

    A tie goes to the earliest clock, and then to the lowest lane.
    """

    def __init__(self, weighted: wiring.Signature) -> None:
        self.latency = weighted.members["log_weight"].shape.length.bit_length()
        super().__init__({"weighted": In(weighted), "state": Out(weighted.members["state"].shape.elem_shape)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        weighted = self.weighted

        def heavier(low: Particle, high: Particle, node: str) -> Particle:
            wins = high[0] > low[0]
            log_weight, state = (Mux(wins, theirs, ours) for ours, theirs in zip(low, high, strict=True))
            return delayed(m, log_weight, f"log_weight{node}"), delayed(m, state, f"state{node}")

        lanes = len(weighted.log_weight)
        log_weight, state = tree(
            [(weighted.log_weight[i], weighted.state[i].as_value()) for i in range(lanes)], heavier
        )
        levels = self.latency - 1
        valid = delayed(m, weighted.valid, "valid", levels, flag=True)
        last = delayed(m, weighted.valid & weighted.last, "last", levels, flag=True)

        first = Signal(init=1)
        best_log_weight, best = Signal(log_weight.shape(), reset_less=True), Signal(len(state), reset_less=True)
        with m.If(valid):
            m.d.sync += first.eq(last)
            with m.If(first | (log_weight > best_log_weight)):
                m.d.sync += [best_log_weight.eq(log_weight), best.eq(state)]
        m.d.comb += self.state.eq(best)
        return m
