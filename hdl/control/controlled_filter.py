"""The core with its register port."""

import dataclasses
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.streams import Streams
from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.hdl.control.axi_lite import AxiLitePort, axi_lite_signature
from pfgen.hdl.control.mailbox import Mailbox
from pfgen.hdl.control.register_file import RegisterFile
from pfgen.hdl.control.snapshot import Snapshot
from pfgen.hdl.control.supervisor import Supervisor
from pfgen.hdl.control.table_loader import TableLoader
from pfgen.hdl.filter import Filter
from pfgen.hdl.lib.lfsr import Seeds
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.memories import table_write_signature
from pfgen.hdl.ports import packet_layout, shape_of
from pfgen.hdl.streams import streamed_filter
from pfgen.hdl.streams.transfers import outer_signatures, steps_in_flight
from pfgen.interface.registers import (
    WORD,
    Command,
    Control,
    Interrupt,
    Register,
    RegisterMap,
    Status,
    StepRegisters,
    StepStatus,
    TableRegisters,
)


class ControlledFilter(wiring.Component):
    """`Filter`, with the same streams and timing, and the registers of `RegisterMap` on the AXI4-Lite port `control`.

    Settings are copied when an input packet is accepted and when the core restarts. So a write never waits for a step,
    and never changes one that has begun.
    """

    def __init__(self, design: Design, streams: Streams) -> None:
        self._design = design
        self._streams = streams
        self._map = RegisterMap(design)
        self._file = RegisterFile(self._map)
        self._supervisor = Supervisor(steps_in_flight(design) + bool(streams.elements))
        self._paused, self._lent = Signal(name="paused"), Signal(name="lent")
        i, o = outer_signatures(streams)
        interrupt = {"irq": Out(1)} if self._map.step else {}
        super().__init__({"i": In(i), "o": Out(o), "control": In(axi_lite_signature()), **interrupt})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, registers, supervisor = self._design, self._map, self._supervisor
        m.submodules.register_port = port = AxiLitePort()
        m.submodules.register_file = self._file
        m.submodules.supervisor = supervisor
        wiring.connect(m, wiring.flipped(self.control), port.bus)
        wiring.connect(m, port.access, self._file.access)

        reseed = delayed(m, supervisor.reset, "reseed", flag=True)
        core = Filter(design, Seeds.from_register(m, design.seed, self._file.words[registers.seed], reseed))
        m.submodules[streamed_filter.instance_name(design)] = ResetInserter(supervisor.reset)(core)
        i, o = streamed_filter.guarded(m, design, (core.i, core.o), supervisor.reset)
        i, o, borrowed = self._build_mailbox(m, i, o, registers.step) if registers.step else (i, o, 0)
        self._join_streams(m, i, o)
        loading, restart = self._build_loader(m, core, registers.tables) if registers.tables else (0, 0)
        # Both must hold from the very clock in which their write is answered.
        pausing = (self._file.coming[registers.control] & Control.PAUSE).any()
        restarting = (self._file.coming[registers.command] & Command.RESTART).any()
        m.d.comb += [
            self._paused.eq(self._bit(registers.control, Control.PAUSE) | loading),
            supervisor.loaded.eq(core.loaded),
            supervisor.pause.eq(pausing | restarting | loading),
            supervisor.borrowed.eq(borrowed),
            supervisor.restart.eq(self._bit(registers.command, Command.RESTART) | restart),
            self._bit(registers.status, Status.BUSY).eq(supervisor.busy | borrowed),
        ]
        self._apply_settings(m, core)
        self._report(m, core)
        self._read_back(m, core)
        return m

    def _join_streams(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        """Join `i` and `o`, which carry whole packets, to the core's own streams, under the supervisor's eye."""
        supervisor = self._supervisor
        last = i.payload.last if self._streams.body else 1
        m.d.comb += [supervisor.accepted.eq(i.valid & i.ready & last), supervisor.delivered.eq(o.valid & o.ready)]
        i, o = streamed_filter.sized(m, self._design, self._streams, (i, o))
        wiring.connect(m, o, wiring.flipped(self.o))
        m.d.comb += [
            i.valid.eq(self.i.valid & supervisor.open),
            i.payload.eq(self.i.payload),
            self.i.ready.eq(i.ready & supervisor.open),
            supervisor.taken.eq(self.i.valid & self.i.ready),
        ]

    def _build_mailbox(
        self, m: Module, i: stream.Interface, o: stream.Interface, step: StepRegisters
    ) -> tuple[stream.Interface, stream.Interface, Value]:
        """Returns the streams that take the place of the filter's, and whether the mailbox wants or has the filter."""
        supervisor, words, written = self._supervisor, self._file.words, self._file.written
        mailbox = Mailbox(self._streams)
        m.submodules.mailbox = ResetInserter(supervisor.reset)(mailbox)
        wiring.connect(m, mailbox.steps, i)
        wiring.connect(m, o, mailbox.estimates)
        m.d.comb += [
            mailbox.free.eq(~(supervisor.busy | supervisor.starting | self._paused)),
            self._lent.eq(mailbox.holding),
            mailbox.word.eq(words[step.input]),
            mailbox.input_written.eq(written[step.input]),
            mailbox.command.eq(words[step.command]),
            words[step.status].eq(mailbox.status),
        ]
        if step.body:
            # A register that cannot be read is zero, except in the clock after a write.
            m.d.comb += mailbox.body_word.eq(reduce(or_, (words[register] for register in step.body)))
            m.d.comb += mailbox.body_written.eq(Cat(written[register] for register in step.body).any())
        done = self._bit(step.status, StepStatus.DONE)
        m.d.comb += Cat(words[register] for register in step.estimate).eq(Mux(done, o.payload.data, 0))
        m.d.sync += self.irq.eq(done & self._bit(step.interrupt, Interrupt.ENABLE))
        return mailbox.i, mailbox.o, mailbox.waiting | mailbox.holding

    def _build_loader(self, m: Module, core: Filter, tables: TableRegisters) -> tuple[Value, Value]:
        """Returns whether a load keeps packets out, and a pulse if the filter must restart after one."""
        supervisor, words, written = self._supervisor, self._file.words, self._file.written
        loader = TableLoader(tables.load, table_write_signature(self._design))
        m.submodules.table_loader = ResetInserter(supervisor.reset)(loader)
        wiring.connect(m, loader.cells, core.table_write)
        m.d.comb += [
            loader.begin.eq(written[tables.begin]),
            loader.data.eq(written[tables.data]),
            loader.word.eq(words[tables.begin] | words[tables.data]),
            loader.idle.eq(~(supervisor.open | supervisor.busy | supervisor.starting | self._lent)),
            loader.starting.eq(supervisor.starting),
            words[tables.status].eq(loader.status),
            words[tables.checksum].eq(loader.checksum),
        ]
        return loader.loading, loader.restart

    def _bit(self, register: Register, flag: int) -> Value:
        return self._file.words[register][flag.bit_length() - 1]

    def _apply_settings(self, m: Module, core: Filter) -> None:
        """What only a single filter's `start` reads need not change with each packet, whose handshake has no time."""
        design, reset = self._design, self._supervisor.reset
        at_start = {self._map.parameters[name] for name in design.datapath.start_tunables if design.filters == 1}
        targets = [core.model.tunables[f"t{index}"] for index in range(len(self._map.parameters))]
        targets += core.resampler.settings
        for register, target in zip((*self._map.parameters.values(), *self._map.scheme_settings), targets, strict=True):
            word, number_format = self._file.words[register], register.format
            top = word[number_format.width - 1 :]
            nearest_end = Mux(word[-1], number_format.lowest, number_format.highest)
            setting = Signal(shape_of(number_format), init=register.reset, name=f"setting_{register.address:03x}")
            with m.If(reset if register in at_start else core.step_taken | reset):
                m.d.sync += setting.eq(Mux(top.all() | ~top.any(), word, nearest_end))
            m.d.comb += target.eq(setting)

    def _report(self, m: Module, core: Filter) -> None:
        registers, supervisor = self._map, self._supervisor
        steps = self._file.words[registers.steps]
        with m.If(supervisor.reset):
            m.d.sync += steps.eq(0)
        with m.Elif(core.model.start):
            m.d.sync += steps.eq(steps + 1)

        flags = packet_layout(self._design.output_packet)(core.o.payload.data)["flags"]
        seen = Signal.like(flags, name="flags_seen")
        clear = supervisor.reset | self._bit(registers.command, Command.CLEAR_FLAGS)
        m.d.sync += seen.eq(Mux(clear, 0, seen) | Mux(core.o.valid & core.o.ready, flags, 0))
        m.d.comb += [
            self._bit(registers.status, Status[str(flag.name)]).eq(bit) for flag, bit in zip(Flags, seen, strict=True)
        ]
        m.d.comb += self._bit(registers.status, Status.STARTING).eq(supervisor.starting)

    def _read_back(self, m: Module, core: Filter) -> None:
        registers, words, reset = self._map, self._file.words, self._supervisor.reset
        snapshot = Snapshot(self._design)
        m.submodules.snapshot = ResetInserter(reset)(snapshot)
        wiring.connect(m, core.resampler.weighted, snapshot.weighted)
        wanted = ~self._bit(registers.control, Control.FREEZE)
        if registers.particle_filter:
            step, number = self._follow_steps(m, core)
            origin = {registers.particle_step: step, registers.particle_filter: number}
            m.d.comb += snapshot.capture.eq(wanted)
        else:
            origin = {registers.particle_step: words[registers.steps]}
            m.d.comb += snapshot.capture.eq(core.model.start & delayed(m, wanted, "wanted"))
        with m.If(reset):
            m.d.sync += [words[register].eq(0) for register in origin]
        with m.Elif(snapshot.capturing):
            m.d.sync += [words[register].eq(value) for register, value in origin.items()]
        m.d.comb += [
            snapshot.index.eq(words[registers.particle_index]),
            self._bit(registers.status, Status.CAPTURING).eq(snapshot.capturing),
            words[registers.particle_count].eq(snapshot.count),
            words[registers.particle_weight].eq(snapshot.particle.log_weight),
        ]
        m.d.comb += [words[r].eq(snapshot.particle.state[f"s{i}"]) for i, r in enumerate(registers.states.values())]

    def _follow_steps(self, m: Module, core: Filter) -> tuple[Value, Value]:
        """With several steps under way, the number and the filter of the one whose particles are being weighed."""
        reset, weighted = self._supervisor.reset, core.resampler.weighted
        numbers = fifo.SyncFIFO(width=self._streams.id_width, depth=steps_in_flight(self._design))
        m.submodules.filters_under_way = ResetInserter(reset)(numbers)
        m.d.comb += [numbers.w_en.eq(core.model.start), numbers.w_data.eq(core.model.context.filter)]
        m.d.comb += numbers.r_en.eq(weighted.valid & weighted.last)
        step = Signal(WORD.width, init=1, name="step_being_weighed")
        with m.If(reset):
            m.d.sync += step.eq(step.init)
        with m.Elif(numbers.r_en):
            m.d.sync += step.eq(step + 1)
        return step, numbers.r_data


def build_filter(design: Design, *, sized: bool = True) -> wiring.Component:
    """The design's core: the streams `i` and `o` and, only if the design asks for them, `control` and `irq`.

    Without `sized`, the streams carry whole packets whatever the design's `stream_bytes`.
    """
    streams = design.streams if sized else dataclasses.replace(design.streams, size=None)
    if design.control != "none":
        return ControlledFilter(design, streams)
    return streamed_filter.StreamedFilter(design, streams) if streams.size or streams.elements else Filter(design)
