"""A core with its register port, seen between steps."""

from collections.abc import Callable, Sequence

from pfgen.core.input_packet import FILTER
from pfgen.core.streams import SHORT_FLAG
from pfgen.core.table_load import checksum
from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.formats.estimate import Flags
from pfgen.golden.exact.estimator.functions import convert
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.exact.model.kernel import Codes
from pfgen.interface.registers import (
    WORD,
    WORD_BYTES,
    Command,
    Control,
    Register,
    RegisterMap,
    Response,
    Status,
    StepCommand,
    StepRegisters,
    StepStatus,
    TableRegisters,
    TableStatus,
)

ALL_BYTES = (1 << WORD_BYTES) - 1


class GoldenMailbox:
    """The registers of `--control cpu`. `run` makes a step's estimate, which here takes no time."""

    def __init__(self, design: Design, registers: StepRegisters, run: Callable[[Sequence[int]], int]) -> None:
        self._packet = design.input_packet
        self._registers = registers
        self._run = run
        self._fields = [0] * registers.input_words
        self._body: list[int] = []
        self._estimate: int | None = None
        self._refused = False

    @property
    def busy(self) -> bool:
        return bool(self._body) or self._estimate is not None

    def words(self) -> dict[Register, int]:
        status = StepStatus.REFUSED if self._refused else StepStatus(0)
        if self._body:
            status |= StepStatus.IN_FRAME
        if self._estimate is None:
            return {self._registers.status: status}
        words = {r: self._estimate >> WORD.width * index for index, r in enumerate(self._registers.estimate)}
        return words | {self._registers.status: status | StepStatus.SENT | StepStatus.DONE}

    def write(self, register: Register, word: int) -> int | None:
        """Returns the estimate that the write released, if any."""
        registers, estimate = self._registers, self._estimate
        command = StepCommand(word & sum(StepCommand) if register == registers.command else 0)
        if StepCommand.RELEASE in command:
            self._estimate, self._refused = None, False
        if estimate is not None:
            self._refused |= register in (registers.input, *registers.body) or StepCommand.SEND in command
        elif register == registers.input:
            self._fields = [*self._fields[1:], word]
        elif register in registers.body:
            self._body.append(word)
        elif StepCommand.SEND in command:
            fields = sum(part << WORD.width * index for index, part in enumerate(self._fields))
            self._estimate = self._run([*self._body, fields % (1 << self._packet.width)])
            self._body = []
        return estimate if StepCommand.RELEASE in command else None


class GoldenLoader:
    """The registers that rewrite the loadable tables. `cells` are those of the last whole load."""

    def __init__(self, registers: TableRegisters) -> None:
        self._registers = registers
        self._checksum = registers.checksum.reset
        self._words: list[int] | None = None
        self._failed = False
        self.half_written = False
        self.cells: dict[str, Codes] = {}

    @property
    def loading(self) -> bool:
        return self._words is not None or self.half_written

    def words(self, idle: bool) -> dict[Register, int]:
        status = TableStatus.LOADING * self.loading | TableStatus.FAILED * self._failed
        ready = TableStatus.READY * (idle and self._words is not None)
        return {self._registers.status: status | ready, self._registers.checksum: self._checksum}

    def write(self, register: Register, word: int, idle: bool) -> bool:
        """Returns whether the write completed a load."""
        load, words = self._registers.load, self._words
        if register == self._registers.begin:
            self._words, self._failed = ([], False) if word == load.key else (None, True)
        elif register == self._registers.data:
            if words is not None and idle and len(words) < load.cell_words:
                words.append(word)
                self.half_written = True
                return False
            self._words, self._failed = None, True
            if words is not None and idle and word == checksum(words):
                self.cells, self._checksum = load.cells(words), word
                self._failed = self.half_written = False
                return True
        return False

    def give_up(self) -> None:
        self._words, self._failed = None, False


class GoldenControl:
    """Answers as the core does once it has finished starting and every estimate has been taken."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.registers = RegisterMap(design)
        self._words = {register: WORD.wrap(register.reset) for register in self.registers}
        self._loader = GoldenLoader(self.registers.tables) if self.registers.tables else None
        self._restart()

    @property
    def irq(self) -> bool:
        step = self.registers.step
        return bool(step and self._words[step.interrupt] and self.read(step.status.address)[0] & StepStatus.DONE)

    @property
    def _idle(self) -> bool:
        return not (self._mailbox and self._mailbox.busy)

    def read(self, address: int) -> tuple[int, Response]:
        register = self.registers.at(address)
        if register is None:
            return 0, Response.SLVERR
        words = self._words | self._particle() | (self._mailbox.words() if self._mailbox else {})
        words |= self._loader.words(self._idle) if self._loader else {}
        if not self._idle:
            words[self.registers.status] |= Status.BUSY
        return WORD.wrap(words[register]), Response.OKAY

    def write(self, address: int, word: int, strobes: int = ALL_BYTES) -> Response:
        register = self.registers.at(address)
        if register is None or not register.writable:
            return Response.SLVERR
        mask = sum(0xFF << 8 * byte for byte in range(WORD_BYTES) if strobes >> byte & 1)
        word = self._words[register] & ~mask | word & mask
        self._words[register] = word & register.kept_bits
        if register == self.registers.command:
            if word & Command.CLEAR_FLAGS:
                self._words[self.registers.status] = 0
            if word & Command.RESTART:
                self._restart(self._filter.kernel.tables)
        if self._mailbox and (released := self._mailbox.write(register, word)) is not None:
            self._note_flags(released)
        if self._loader and self._loader.write(register, word, self._idle):
            for name, codes in self._loader.cells.items():
                self._filter.kernel.load(name, 0, codes)
            if self._started_half_written:
                self._restart(self._filter.kernel.tables)
        return Response.OKAY

    def step_packet(self, transfers: Sequence[int]) -> int:
        """The output TDATA for one input packet. PAUSE only delays a packet, so it plays no part."""
        output = self._step(transfers)
        self._note_flags(output)
        return output

    def _note_flags(self, output: int) -> None:
        flags = Flags(self.design.output_packet.unpack(output)["flags"])
        self._words[self.registers.status] |= sum(Status[str(flag.name)] for flag in flags)

    def _step(self, transfers: Sequence[int]) -> int:
        if self._loader and self._loader.loading:
            raise PfgenError("The core takes no step until the load of its tables is complete. Load them again.")
        design, registers, words = self.design, self.registers, self._words
        self._filter.tunables.update(self._tunables())
        if registers.scheme_settings:
            self._filter.scheme.settings = [self._setting(register) for register in registers.scheme_settings]
        output = self._filter.step_packet(transfers)
        if design.streams.elements and not design.streams.is_whole(transfers):
            output |= SHORT_FLAG << design.output_packet["flags"].offset

        number = design.input_packet.unpack(transfers[-1])[FILTER] if design.filters > 1 else 0
        if number >= design.filters:
            return output
        words[registers.steps] += 1
        if not words[registers.control] & Control.FREEZE:
            self._captured = self._filter.weighted
            words[registers.particle_step] = words[registers.steps]
            words[registers.particle_count] = self._captured.log_weights.size
            if registers.particle_filter:
                words[registers.particle_filter] = number
        return output

    def _restart(self, tables: dict[str, Codes] | None = None) -> None:
        design, registers = self.design, self.registers
        loader = self._loader
        self._started_half_written = bool(loader and loader.half_written)
        if loader:
            loader.give_up()
        self._filter = GoldenFilter(design.replace(seed=self._words[registers.seed]), self._tunables(), tables)
        self._filter.scheme.keep_wiring(design)
        self._mailbox = GoldenMailbox(design, registers.step, self._step) if registers.step else None
        captured = filter(None, [registers.particle_step, registers.particle_count, registers.particle_filter])
        for register in (registers.status, registers.steps, *captured):
            self._words[register] = 0

    def _tunables(self) -> dict[str, int]:
        return {name: self._setting(register) for name, register in self.registers.parameters.items()}

    def _setting(self, register: Register) -> int:
        code = int.from_bytes(self._words[register].to_bytes(WORD_BYTES), signed=True)
        return min(max(code, register.format.lowest), register.format.highest)

    def _particle(self) -> dict[Register, int]:
        registers = self.registers
        index = self._words[registers.particle_index]
        if index >= self._words[registers.particle_count]:
            return {}
        clock, lane = divmod(index, self.design.lanes)
        states, log_weights = self._captured
        codes = {
            register: convert(code, self.design.datapath.states[name], register.format)
            for (name, register), code in zip(registers.states.items(), states[:, lane, clock].tolist(), strict=True)
        }
        return codes | {registers.particle_weight: int(log_weights[lane, clock])}
