"""The whole filter."""

from amaranth.hdl import Const, Module, Mux, Signal, Value, ValueLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.schedule import FLAGS_CLOCK
from pfgen.core.input_packet import FILTER
from pfgen.core.timing import LEAST_REST
from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.hdl.estimator.estimator import Estimator
from pfgen.hdl.filter_values import FilterValues
from pfgen.hdl.filters.admission import Admission
from pfgen.hdl.filters.filter_values import InterleavedValues
from pfgen.hdl.filters.lanes import InterleavedLanes
from pfgen.hdl.lib.latency import require_in_time
from pfgen.hdl.lib.lfsr import Seeds
from pfgen.hdl.lib.packet_gate import PacketGate
from pfgen.hdl.lib.timer import after
from pfgen.hdl.model.lanes import ModelLanes
from pfgen.hdl.model.memories import table_write_signature
from pfgen.hdl.output_queue import OutputQueue
from pfgen.hdl.ports import packet_layout
from pfgen.hdl.schemes.base import build_resampler


def transfer_signature(width: int) -> stream.Signature:
    """A stream of AXI4-Stream transfers: `data` is TDATA and `last` is TLAST."""
    return stream.Signature(data.StructLayout({"data": width, "last": 1}))


class Filter(wiring.Component):
    """A particle filter: each packet into `i` is one step, and gives one transfer out of `o`.

    Their bits are `design.input_packet` and `design.output_packet`. After a reset `i` is not ready until the starting
    particles are drawn. A step takes `design.cycles_per_step` clocks, and its estimate `design.latency_cycles`.

    With several filters, each draws its particles when a packet restarts it, and `design.interleaved` has the clocks.
    """

    def __init__(self, design: Design, seeds: Seeds | None = None) -> None:
        self.design = design
        seeds = seeds or Seeds(design.seed)
        self.resampler = build_resampler(design, seeds)
        self.model = (ModelLanes if design.filters == 1 else InterleavedLanes)(design, seeds, self.resampler.tag_width)
        self.step_taken = Signal()
        """High in the clock in which the core takes a step's last transfer."""
        self.loaded = Signal()
        """Rises once the core has started up after a reset."""
        super().__init__(
            {
                "i": In(transfer_signature(design.input_packet.width)),
                "o": Out(transfer_signature(design.output_packet.width)),
                "table_write": In(table_write_signature(design)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self.design
        m.submodules.resampler = resampler = self.resampler
        m.submodules.model = model = self.model
        m.submodules.estimator = estimator = Estimator(design)
        m.submodules.output_queue = queue = OutputQueue(design.output_packet.width, design.timing.in_flight)

        wiring.connect(m, wiring.flipped(self.table_write), model.table_write)
        wiring.connect(m, model.initial, resampler.initial)
        wiring.connect(m, model.status, resampler.status, estimator.status)
        wiring.connect(m, resampler.parents, model.parents)
        wiring.connect(m, model.proposals, resampler.proposals)
        wiring.connect(m, resampler.weighted, estimator.weighted)
        wiring.connect(m, estimator.totals, resampler.totals)

        if design.filters == 1:
            self._run_alone(m, estimator, queue)
        else:
            self._interleave(m, estimator, queue)
        m.d.comb += [
            resampler.start.eq(model.start),
            resampler.reading.eq(model.reading),
            queue.o.ready.eq(self.o.ready),
            self.o.valid.eq(queue.o.valid),
            self.o.payload.data.eq(queue.o.payload),
            self.o.payload.last.eq(1),
        ]
        return m

    def _run_alone(self, m: Module, estimator: Estimator, queue: OutputQueue) -> None:
        """A step starts once the one before has left the model."""
        model, resampler = self.model, self.resampler
        self._take_input(m)
        valid, word = self._with_values(m, estimator.estimate.valid, estimator.estimate.word)
        free = self._free(m, queue, resampler.weighted.valid & resampler.weighted.last)
        m.d.comb += [
            model.accept.eq(free),
            self.loaded.eq(resampler.ready),
            queue.reserve.eq(model.start),
            queue.valid.eq(valid),
            queue.word.eq(word),
        ]

    def _interleave(self, m: Module, estimator: Estimator, queue: OutputQueue) -> None:
        """A step follows close behind those of other filters."""
        model, packet = self.model, self.design.output_packet
        m.submodules.admission = admission = Admission(self.design)
        wiring.connect(m, admission.admitted, model.admitted)
        wiring.connect(m, model.context, self.resampler.context)
        self._take_input(m, free=~admission.holding)
        word = estimator.estimate.word
        if self.design.system.values:
            m.submodules.filter_values = values = InterleavedValues(self.design)
            wiring.connect(m, admission.admitted, values.admitted)
            wiring.connect(m, model.for_update, values.shared)
            m.d.comb += [values.summary.eq(word), model.values.eq(values.visible)]
            word = values.estimate.as_value()
        m.d.comb += [
            model.accept.eq(admission.ready & queue.has_credit),
            self.loaded.eq(admission.loaded),
            admission.store.eq(self.step_taken),
            admission.word.eq(model.input_data),
            queue.reserve.eq(self.step_taken),
            queue.valid.eq(admission.due),
            queue.word.eq(Mux(admission.unknown, Flags.LOST << packet["flags"].offset, word)),
            packet_layout(packet)(queue.word)[FILTER].eq(admission.filter),
        ]

    def _take_input(self, m: Module, free: ValueLike = 1) -> None:
        """A packet's body, if it has one, may come while the step before runs, once there is a buffer `free` for it."""
        model, body = self.model, self.design.streams.body
        if body:
            m.submodules.gate = gate = PacketGate(transfer_signature(self.design.input_packet.width), *body)
            m.d.comb += [
                gate.i.valid.eq(self.i.valid & free),
                gate.i.payload.eq(self.i.payload),
                self.i.ready.eq(gate.i.ready & free),
                gate.accept.eq(model.accept),
            ]
            valid, word, last = gate.valid, gate.payload.data, gate.payload.last
        else:
            m.d.comb += self.i.ready.eq(model.accept)
            valid, word, last = self.i.valid, self.i.payload.data, Const(1)
        m.d.comb += [
            model.input_valid.eq(valid),
            model.input_data.eq(word),
            model.input_last.eq(last),
            self.step_taken.eq(valid & last & model.accept),
        ]

    def _with_values(self, m: Module, valid: Value, word: Value) -> tuple[Value, Value]:
        """The estimator's word, with the filter values if the model has any."""
        if not self.design.system.values:
            return valid, word
        m.submodules.filter_values = values = FilterValues(self.design)
        wiring.connect(m, self.model.for_update, values.shared)
        m.d.comb += [
            values.take.eq(self.step_taken),
            values.ended.eq(self.resampler.ended),
            values.summary_valid.eq(valid),
            values.summary.eq(word),
            self.model.values.eq(values.visible),
        ]
        return values.valid, values.estimate.as_value()

    def _free(self, m: Module, queue: OutputQueue, ended: Value) -> Value:
        """Whether a step may be taken: the last has `ended` and rested, and the resampler and the queue have room."""
        require_in_time("What the status says of a step", ready=FLAGS_CLOCK + 1, needed=LEAST_REST)
        # `idle` takes a clock to rise, and `start` comes a clock after its input is taken.
        start, rested = self.model.start, after(m, ended, "rested", self.design.timing.rest - 2)
        idle = Signal(init=1)
        stays_idle = ~start & (idle | rested)
        m.d.sync += idle.eq(stays_idle)
        if not self.design.streams.body:
            return idle & ~start & self.resampler.ready & queue.has_credit
        # The same, worked out a clock ahead, since the gate's logic follows it.
        ahead = Signal(init=1)
        m.d.sync += ahead.eq(stays_idle & ~self.step_taken & (queue.has_credit | (queue.o.valid & queue.o.ready)))
        return ahead & self.resampler.ready
