"""What the hardware of the network, split and disturbance schemes has in common."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring

from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.timer import after
from pfgen.hdl.schemes.base import Resampler
from pfgen.hdl.schemes.parts.particle_memory import ParticleStore
from pfgen.hdl.schemes.parts.reweigher import Reweigher
from pfgen.schemes.parts.pass_timing import REWEIGH_CLOCKS, selection_delay


class StoringResampler(Resampler):
    """A resampler that stores its weighted particles, and selects the next step's parents among them."""

    def store(self, m: Module, slots: int | None = None) -> ParticleStore:
        """Add that store, and drive `ready` from the scheme's stated timing."""
        m.submodules.store = store = ParticleStore(self.design, slots)
        wiring.connect(m, wiring.flipped(self.initial), store.initial)
        clocks = self.design.scheme.clocks(self.design.pipeline)
        busy = Signal()
        with m.If(after(m, self.ended, "rested", clocks.loop - clocks.last_weighted - 2)):
            m.d.sync += busy.eq(0)
        with m.If(self.start):
            m.d.sync += busy.eq(1)
        m.d.comb += [
            self.ready.eq(store.loaded & ~busy),
            store.write.eq(self.weighted.valid),
            store.write_last.eq(self.weighted.last),
            store.write_state.eq(self.weighted.state),
        ]
        return store

    @property
    def ended(self) -> Value:
        return self.weighted.valid & self.weighted.last

    def was_informative(self, m: Module) -> Value:
        """Whether to resample. After start-up, or a step that was not informative, each slot is its own parent."""
        resample = Signal()
        with m.If(delayed(m, self.ended, "ended", 2, flag=True)):
            m.d.sync += resample.eq(self.status.informative)
        return resample

    def selection_start(self, m: Module, selection_clocks: int) -> Value:
        """The pulse that starts a selection whose first parent comes `selection_clocks` later."""
        return after(m, self.start, "select", selection_delay(self.design.pipeline, selection_clocks))

    def send_parents(self, m: Module, valid: Value, last: Value, clocks: int) -> None:
        """Mark the parents that reach the model `clocks` clocks after these flags."""
        m.d.comb += [
            self.parents.valid.eq(delayed(m, valid, "parent_valid", clocks, flag=True)),
            self.parents.last.eq(delayed(m, valid & last, "parent_last", clocks, flag=True)),
        ]

    def weigh(self, m: Module, sink: wiring.PureInterface, inherited: Value | None = None) -> None:
        """Pass the proposals to `sink`. If they have `inherited` weights, that takes REWEIGH_CLOCKS."""
        proposals, log_weights, clocks = self.proposals, self.proposals.log_weight, 0
        if inherited is not None:
            m.submodules.reweigher = reweigher = Reweigher(self.design.lanes)
            m.d.comb += [
                reweigher.update.eq(self.totals.valid),
                reweigher.log_mean.eq(self.totals.log_mean),
                reweigher.inherited.eq(inherited),
                reweigher.log_likelihood.eq(proposals.log_weight),
            ]
            log_weights, clocks = reweigher.log_weight, REWEIGH_CLOCKS
        m.d.comb += [
            sink.valid.eq(delayed(m, proposals.valid, "weighed_valid", clocks, flag=True)),
            sink.last.eq(delayed(m, proposals.valid & proposals.last, "weighed_last", clocks, flag=True)),
            sink.state.eq(delayed(m, proposals.state, "weighed_state", clocks)),
            *(field.eq(log_weight) for field, log_weight in zip(sink.log_weight, log_weights, strict=True)),
        ]
