"""Decides how many children each parent has, for `children=auto`."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.hdl.ports import weighted_signature
from pfgen.hdl.schemes.disturbance.sample_size import SampleSizeTest


class RoundJudge(wiring.Component):
    """Passes children from `i`, where `last` ends a round, to `o`, where it ends the step.

    They take one clock, but a round's last child waits `verdict_clocks` for the verdict. It then leaves with either
    `o.last` or `again`, which asks for another round. There are at most `most_rounds`.
    """

    def __init__(self, design: Design, most_rounds: int) -> None:
        self._particles = design.particles
        self._most_rounds = most_rounds
        children = weighted_signature(design)
        super().__init__({"i": In(children), "observed": In(1), "lost": In(1), "o": Out(children), "again": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sample_size = test = SampleSizeTest(self._particles, self._most_rounds * self._particles)
        m.d.comb += [
            test.valid.eq(self.i.valid),
            test.ask.eq(self.i.last),
            test.log_weight.eq(self.i.log_weight[0]),
            test.clear.eq(self.o.last),
        ]

        state = Signal.like(self.i.state, reset_less=True)
        log_weight = Signal.like(self.i.log_weight, reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += [state.eq(self.i.state), log_weight.eq(self.i.log_weight)]
        m.d.comb += [self.o.state.eq(state), self.o.log_weight.eq(log_weight)]

        judged = Signal(range(self._most_rounds))
        # A lost step has equal likelihoods, which say nothing of how many children it needs.
        wanted = self.observed & (self.lost | ~test.enough)
        more = wanted & (judged != self._most_rounds - 1)
        with m.If(test.done):
            m.d.sync += judged.eq(Mux(more, judged + 1, 0))
        m.d.sync += [
            self.o.valid.eq((self.i.valid & ~self.i.last) | test.done),
            self.o.last.eq(test.done & ~more),
            self.again.eq(test.done & more),
        ]
        return m
