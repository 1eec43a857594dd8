"""Golden in the place of a board."""

from collections.abc import Sequence

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.golden.exact.control import GoldenControl
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.interface.registers import WORD, Command, Register, RegisterMap, Response, TableRegisters


class GoldenLink:
    """Has the methods of `pfgen.link.host.Link`. All but `restart` and `step` need a design with registers."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.restart()

    def restart(self) -> None:
        self._core = GoldenFilter(self._design) if self._design.control == "none" else GoldenControl(self._design)

    def step(self, transfers: Sequence[int]) -> int:
        return self._core.step_packet(transfers)

    def start_afresh(self, registers: RegisterMap) -> None:
        self.write(registers.command, Command.RESTART)

    def load(self, tables: TableRegisters, words: Sequence[int]) -> None:
        key, *rest = words
        self.write(tables.begin, key)
        for word in rest:
            self.write(tables.data, word)
        if self.read(tables.status):
            raise PfgenError("Golden refused the tables, as a step in its registers is unfinished. Release it first.")

    def read(self, register: Register) -> int:
        assert isinstance(self._core, GoldenControl)
        return self._core.read(register.address)[0]

    def write(self, register: Register, code: int) -> None:
        assert isinstance(self._core, GoldenControl)
        if self._core.write(register.address, WORD.wrap(code)) != Response.OKAY:
            raise PfgenError(f"Golden refused to write {register.name}. See the core's datasheet.")
