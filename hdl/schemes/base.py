"""What the core needs from a scheme's hardware."""

import importlib

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.schedule import FLAGS_CLOCK
from pfgen.design import Design
from pfgen.hdl.estimator.estimator import totals_signature
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.lfsr import Seeds
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.timer import after
from pfgen.hdl.ports import (
    context_signature,
    design_status,
    initial_signature,
    packet_layout,
    parents_signature,
    proposals_signature,
    weighted_signature,
)
from pfgen.hdl.schemes.parts.particle_memory import ParticleStore
from pfgen.hdl.schemes.parts.reweigher import Reweigher


class Resampler(wiring.Component):
    """Keeps the particles: it gives the model its parents, and the estimator its weighted particles.

    | Port | |
    |---|---|
    | `initial` | The starting particles, after reset |
    | `ready` | The next clock may be a `start`. Low until the starting particles are stored |
    | `start` | Opens a step. `reading` then holds its input, with the scheme's controls as fields |
    | `context` | With several filters, whose step it is. Their steps overlap, and the core ignores `ready` |
    | `status` | What the model knows of the step |
    | `parents`, `proposals` | To and from the model, at least `datapath.interval` clocks apart |
    | `weighted` | To the estimator, with exactly one `last` a step |
    | `totals` | What the estimator finds of the weights |

    Nothing stalls. The core ignores `ready` from `start` until two clocks after the last weighted particle, and may
    start at any time after `ready` rises, however late. A reset may come in any clock: it must clear every valid flag
    and counter. `Scheme.clocks` states the timing, and the core's figures follow from it.

    A scheme's subclass is called `Hardware` and takes `(design, seeds)`. It passes `tag_width` on if bits of its own
    must ride through the model beside each parent.
    """

    def __init__(self, design: Design, seeds: Seeds, tag_width: int = 0) -> None:
        self.design = design
        self.seeds = seeds
        self.tag_width = tag_width
        self.settings: list[Value] = []
        """What the register port drives, in the order of `Scheme.settings`."""
        context = {"context": In(context_signature(design))} if design.filters > 1 else {}
        super().__init__(
            {
                **context,
                "initial": In(initial_signature(design)),
                "ready": Out(1),
                "start": In(1),
                "reading": In(packet_layout(design.input_packet)),
                "status": In(design_status(design)),
                "parents": Out(parents_signature(design, tag_width)),
                "proposals": In(proposals_signature(design, tag_width)),
                "weighted": Out(weighted_signature(design)),
                "totals": In(totals_signature(design)),
            }
        )

    def store(self, m: Module, slots: int | None = None, source: wiring.PureInterface | None = None) -> ParticleStore:
        """Add the memory of the weighted particles, or of `source`, and drive `ready` from the stated timing."""
        source = source or self.weighted
        m.submodules.store = store = ParticleStore(self.design, slots)
        wiring.connect(m, wiring.flipped(self.initial), store.initial)
        clocks = self.design.scheme.clocks(self.design.pipeline)
        busy = Signal()
        # `busy` takes a clock to fall, and `start` comes a clock after `ready`.
        with m.If(after(m, self.ended, "rested", clocks.loop - clocks.last_weighted - 2)):
            m.d.sync += busy.eq(0)
        with m.If(self.start):
            m.d.sync += busy.eq(1)
        m.d.comb += [
            self.ready.eq(store.loaded & ~busy),
            store.write.eq(source.valid),
            store.write_last.eq(source.last),
            store.write_state.eq(source.state),
        ]
        return store

    @property
    def ended(self) -> Value:
        """Pulses with the step's last weighted particles."""
        return self.weighted.valid & self.weighted.last

    def was_informative(self, m: Module) -> Value:
        """Whether to resample. After start-up, or a step that was not informative, each slot is its own parent."""
        resample = Signal()
        with m.If(delayed(m, self.ended, "ended", FLAGS_CLOCK, flag=True)):
            m.d.sync += resample.eq(self.status.informative)
        return resample

    def selection_start(self, m: Module, built: int) -> Value:
        """The pulse that starts a selection whose blocks, added up, give its first parent `built` clocks later."""
        scheme, pipeline = self.design.scheme, self.design.pipeline
        require_latency(f"The selection of {scheme}", stated=scheme.selection_clocks(pipeline), built=built)
        return after(m, self.start, "select", scheme.selection_delay(pipeline))

    def send_parents(self, m: Module, valid: Value, last: Value, clocks: int) -> None:
        """Mark the parents that reach the model `clocks` clocks after these flags."""
        m.d.comb += [
            self.parents.valid.eq(delayed(m, valid, "parent_valid", clocks, flag=True)),
            self.parents.last.eq(delayed(m, valid & last, "parent_last", clocks, flag=True)),
        ]

    def weigh(self, m: Module, sink: wiring.PureInterface, inherited: Value | None = None) -> None:
        """Pass the proposals to `sink`. If they have `inherited` weights, that takes `Reweigher.latency`."""
        proposals, log_weights, clocks = self.proposals, self.proposals.log_weight, 0
        if inherited is not None:
            m.submodules.reweigher = reweigher = Reweigher(self.design.lanes)
            m.d.comb += [
                reweigher.update.eq(self.totals.valid),
                reweigher.log_mean.eq(self.totals.log_mean),
                reweigher.inherited.eq(inherited),
                reweigher.log_likelihood.eq(proposals.log_weight),
            ]
            log_weights, clocks = reweigher.log_weight, reweigher.latency
        m.d.comb += [
            sink.valid.eq(delayed(m, proposals.valid, "weighed_valid", clocks, flag=True)),
            sink.last.eq(delayed(m, proposals.valid & proposals.last, "weighed_last", clocks, flag=True)),
            sink.state.eq(delayed(m, proposals.state, "weighed_state", clocks)),
            *(field.eq(log_weight) for field, log_weight in zip(sink.log_weight, log_weights, strict=True)),
        ]


def build_resampler(design: Design, seeds: Seeds) -> Resampler:
    module = importlib.import_module(f"pfgen.hdl.schemes.{design.scheme.module}.resampler")
    resampler: Resampler = module.Hardware(design, seeds)
    return resampler
