"""A core with its register port, seen between steps."""

from collections.abc import Callable, Sequence

from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.golden.exact.estimator.functions import convert
from pfgen.golden.exact.filter import GoldenFilter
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
)

ALL_BYTES = (1 << WORD_BYTES) - 1


class GoldenMailbox:
    """The registers of `--control cpu`. `run` makes a step's estimate, which here takes no time."""

    def __init__(self, design: Design, registers: StepRegisters, run: Callable[[Sequence[int]], int]) -> None:
        self._packet = design.input_packet
        self._registers = registers
        self._run = run
        self._fields = [0] * registers.input_words
        self._pixels: list[int] = []
        self._estimate: int | None = None
        self._refused = False

    @property
    def busy(self) -> bool:
        return bool(self._pixels) or self._estimate is not None

    def words(self) -> dict[Register, int]:
        status = StepStatus.REFUSED if self._refused else StepStatus(0)
        if self._pixels:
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
            self._refused |= register in (registers.input, registers.pixel) or StepCommand.SEND in command
        elif register == registers.input:
            self._fields = [*self._fields[1:], word]
        elif register == registers.pixel:
            self._pixels.append(word)
        elif StepCommand.SEND in command:
            fields = sum(part << WORD.width * index for index, part in enumerate(self._fields))
            self._estimate = self._run([*self._pixels, fields % (1 << self._packet.width)])
            self._pixels = []
        return estimate if StepCommand.RELEASE in command else None


class GoldenControl:
    """Answers as the core does once it has finished starting and every estimate has been taken."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.registers = RegisterMap(design)
        self._words = {register: WORD.wrap(register.reset) for register in self.registers}
        self._restart()

    @property
    def irq(self) -> bool:
        step = self.registers.step
        return bool(step and self._words[step.interrupt] and self.read(step.status.address)[0] & StepStatus.DONE)

    def read(self, address: int) -> tuple[int, Response]:
        register = self.registers.at(address)
        if register is None:
            return 0, Response.SLVERR
        words = self._words | self._particle() | (self._mailbox.words() if self._mailbox else {})
        if self._mailbox and self._mailbox.busy:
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
                self._restart()
        if self._mailbox and (released := self._mailbox.write(register, word)) is not None:
            self._note_flags(released)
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
        registers, words, scheme = self.registers, self._words, self._filter.scheme
        self._filter.kernel.tunables.update(self._tunables())
        scheme.settings = [self._setting(register) for register in registers.scheme_settings]
        output = self._filter.step_packet(transfers)

        words[registers.steps] += 1
        if not words[registers.control] & Control.FREEZE:
            self._captured = self._filter.weighted
            words[registers.particle_step] = words[registers.steps]
            words[registers.particle_count] = self._captured.log_weights.size
        return output

    def _restart(self) -> None:
        design, registers = self.design, self.registers
        self._filter = GoldenFilter(design.replace(seed=self._words[registers.seed]), self._tunables())
        self._filter.scheme.keep_wiring(design)
        self._mailbox = GoldenMailbox(design, registers.step, self._step) if registers.step else None
        for register in (registers.status, registers.steps, registers.particle_step, registers.particle_count):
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
