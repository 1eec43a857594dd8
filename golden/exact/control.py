"""A core with its register port, seen between steps."""

from collections.abc import Sequence

from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.interface.registers import WORD, WORD_BYTES, Command, Control, Register, RegisterMap, Response, Status

ALL_BYTES = (1 << WORD_BYTES) - 1


class GoldenControl:
    """Answers as the core does once it has finished starting and every estimate has been taken."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.registers = RegisterMap(design)
        self._words = {register: WORD.wrap(register.reset) for register in self.registers}
        self._restart()

    def read(self, address: int) -> tuple[int, Response]:
        register = self.registers.at(address)
        if register is None:
            return 0, Response.SLVERR
        return WORD.wrap(self._particle().get(register, self._words[register])), Response.OKAY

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
        return Response.OKAY

    def step_packet(self, transfers: Sequence[int]) -> int:
        """The output TDATA for one input packet. PAUSE only delays a packet, so it plays no part."""
        registers, words, scheme = self.registers, self._words, self._filter.scheme
        self._filter.kernel.tunables.update(self._tunables())
        scheme.settings = [self._setting(register) for register in registers.scheme_settings]
        output = self._filter.step_packet(transfers)

        words[registers.steps] += 1
        flags = Flags(self.design.output_packet.unpack(output)["flags"])
        words[registers.status] |= sum(Status[str(flag.name)] for flag in flags)
        if not words[registers.control] & Control.FREEZE:
            self._captured = self._filter.weighted
            words[registers.particle_step] = words[registers.steps]
            words[registers.particle_count] = self._captured.log_weights.size
        return output

    def _restart(self) -> None:
        design, registers = self.design, self.registers
        self._filter = GoldenFilter(design.replace(seed=self._words[registers.seed]), self._tunables())
        self._filter.scheme.keep_wiring(design)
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
        codes = dict(zip(registers.states.values(), states[:, lane, clock].tolist(), strict=True))
        return codes | {registers.particle_weight: int(log_weights[lane, clock])}
