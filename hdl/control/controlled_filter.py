"""The core with its register port."""

from amaranth.hdl import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.hdl.control.axi_lite import AxiLitePort, axi_lite_signature
from pfgen.hdl.control.register_file import RegisterFile
from pfgen.hdl.control.snapshot import Snapshot
from pfgen.hdl.control.supervisor import Supervisor
from pfgen.hdl.filter import Filter, transfer_signature
from pfgen.hdl.lib.lfsr import Seeds
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import packet_layout, shape_of
from pfgen.interface.registers import Command, Control, Register, RegisterMap, Status


class ControlledFilter(wiring.Component):
    """`Filter`, with the same streams and timing, and the registers of `RegisterMap` on the AXI4-Lite port `control`.

    Settings are copied when an input packet is accepted and when the core restarts. So a write never waits for a step,
    and never changes one that has begun.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._map = RegisterMap(design)
        self._file = RegisterFile(self._map)
        self._supervisor = Supervisor()
        super().__init__(
            {
                "i": In(transfer_signature(design.input_packet.width)),
                "o": Out(transfer_signature(design.output_packet.width)),
                "control": In(axi_lite_signature()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, registers, supervisor = self._design, self._map, self._supervisor
        m.submodules.register_port = port = AxiLitePort()
        m.submodules.register_file = self._file
        m.submodules.supervisor = supervisor
        wiring.connect(m, wiring.flipped(self.control), port.bus)
        wiring.connect(m, port.access, self._file.access)

        reseed = delayed(m, supervisor.reset, "reseed", flag=True)
        core = Filter(design, Seeds(design.seed, self._file.words[registers.seed], reseed))
        m.submodules.filter = ResetInserter(supervisor.reset)(core)
        wiring.connect(m, core.o, wiring.flipped(self.o))
        m.d.comb += [
            core.i.valid.eq(self.i.valid & supervisor.open),
            core.i.payload.eq(self.i.payload),
            self.i.ready.eq(core.i.ready & supervisor.open),
            supervisor.taken.eq(self.i.valid & self.i.ready),
            supervisor.last.eq(self.i.payload.last if design.system.frame else 1),
            supervisor.delivered.eq(self.o.valid & self.o.ready),
            supervisor.loaded.eq(core.resampler.ready),
            supervisor.pause.eq(self._bit(registers.control, Control.PAUSE)),
            supervisor.restart.eq(self._bit(registers.command, Command.RESTART)),
        ]
        accepted = supervisor.taken & supervisor.last
        self._apply_settings(m, core, accepted | supervisor.reset)
        self._report(m, core)
        self._read_back(m, core, accepted)
        return m

    def _bit(self, register: Register, flag: int) -> Value:
        return self._file.words[register][flag.bit_length() - 1]

    def _apply_settings(self, m: Module, core: Filter, now: Value) -> None:
        targets = [core.model.tunables[f"t{index}"] for index in range(len(self._map.parameters))]
        targets += core.resampler.settings
        for register, target in zip((*self._map.parameters.values(), *self._map.scheme_settings), targets, strict=True):
            word, number_format = self._file.words[register], register.format
            top = word[number_format.width - 1 :]
            nearest_end = Mux(word[-1], number_format.lowest, number_format.highest)
            setting = Signal(shape_of(number_format), init=register.reset, name=f"setting_{register.address:03x}")
            with m.If(now):
                m.d.sync += setting.eq(Mux(top.all() | ~top.any(), word, nearest_end))
            m.d.comb += target.eq(setting)

    def _report(self, m: Module, core: Filter) -> None:
        registers, supervisor = self._map, self._supervisor
        steps = self._file.words[registers.steps]
        with m.If(supervisor.reset):
            m.d.sync += steps.eq(0)
        with m.Elif(core.model.start):
            m.d.sync += steps.eq(steps + 1)

        flags = packet_layout(self._design.output_packet)(self.o.payload.data)["flags"]
        seen = Signal.like(flags, name="flags_seen")
        clear = supervisor.reset | self._bit(registers.command, Command.CLEAR_FLAGS)
        m.d.sync += seen.eq(Mux(clear, 0, seen) | Mux(supervisor.delivered, flags, 0))
        m.d.comb += [
            self._bit(registers.status, Status[str(flag.name)]).eq(bit) for flag, bit in zip(Flags, seen, strict=True)
        ]
        m.d.comb += [
            self._bit(registers.status, Status.STARTING).eq(supervisor.starting),
            self._bit(registers.status, Status.BUSY).eq(supervisor.busy),
        ]

    def _read_back(self, m: Module, core: Filter, accepted: Value) -> None:
        registers, words, reset = self._map, self._file.words, self._supervisor.reset
        snapshot = Snapshot(self._design)
        m.submodules.snapshot = ResetInserter(reset)(snapshot)
        wiring.connect(m, core.resampler.weighted, snapshot.weighted)
        m.d.sync += snapshot.capture.eq(accepted & ~self._bit(registers.control, Control.FREEZE))
        with m.If(reset):
            m.d.sync += words[registers.particle_step].eq(0)
        with m.Elif(snapshot.capturing):
            m.d.sync += words[registers.particle_step].eq(words[registers.steps])
        m.d.comb += [
            snapshot.index.eq(words[registers.particle_index]),
            self._bit(registers.status, Status.CAPTURING).eq(snapshot.capturing),
            words[registers.particle_count].eq(snapshot.count),
            words[registers.particle_weight].eq(snapshot.particle.log_weight),
        ]
        m.d.comb += [words[r].eq(snapshot.particle.state[f"s{i}"]) for i, r in enumerate(registers.states.values())]


def build_filter(design: Design) -> wiring.Component:
    """The design's core: the streams `i` and `o` and, only if the design asks for it, `control`."""
    return Filter(design) if design.control == "none" else ControlledFilter(design)
