"""`pfgen.connect`: a board's filter, a step at a time, with its registers."""

import contextlib
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

from pfgen.design import Design
from pfgen.errors import PfgenError, unknown_name
from pfgen.formats.estimate import Estimate
from pfgen.golden.exact.link import GoldenLink
from pfgen.interface.registers import WORD, Command, Control, Register, RegisterMap
from pfgen.link.host import Link, open_link
from pfgen.link.protocol import TIMEOUT_SECONDS, Protocol
from pfgen.logs.schema import FILTER, RESTART

GOLDEN = "golden"


class Connection:
    """What `pfgen.connect` yields. All but `step` and `restart` need a design with `control="axi-lite"`."""

    def __init__(self, design: Design, link: Link | GoldenLink, registers: RegisterMap | None) -> None:
        self._design = design
        self._link = link
        self._map = registers
        self._started: set[float] = set()

    def step(self, values: Mapping[str, Any]) -> Estimate:
        """Filter one row of inputs and readings. A reading that is NaN or left out is absent."""
        design = self._design
        packet = design.encode(values)
        if design.filters > 1 and values[FILTER] not in self._started:
            # The core restarts it anyway. Saying so has the inputs that `start` reads checked.
            packet = design.encode({**values, RESTART: 1})
            self._started.add(values[FILTER])
        return design.decode(self._link.step(packet))

    def restart(self) -> None:
        """Draw new starting particles. The registers and the tables keep what was written to them."""
        self._started.clear()
        if self._map:
            self._link.start_afresh(self._map)
        else:
            self._link.restart()

    def tune(self, **parameters: float) -> None:
        """Set tunable parameters, in the model's units, from the next step on. If one is refused, none is set."""
        registers = self._registers.parameters
        for name, value in parameters.items():
            if name not in registers:
                raise unknown_name("tunable parameter", name, registers)
            low, high = registers[name].limits or (value, value)
            if not (isinstance(value, numbers.Real) and low <= value <= high):
                raise PfgenError(f"{name} can be tuned from {low:g} to {high:g}, not to {value!r}.")
        for name, value in parameters.items():
            self._link.write(registers[name], registers[name].format.encode(value))

    def load(self, **parameters: Any) -> None:
        """Rewrite the loadable tables as these parameters make them, such as `map="b.yaml"`. The particles stay."""
        words = self._design.encode_tables(**parameters)
        assert self._registers.tables
        self._link.load(self._registers.tables, words)

    def read(self, register: str) -> int:
        """The word in a register, by its name in the datasheet; negative, if it is signed and that is its value."""
        found = self._find(register)
        word = self._link.read(found)
        return word - (word >> (WORD.width - 1) << WORD.width) if found.format.signed else word

    def write(self, register: str, word: int) -> None:
        """Write a whole word to a register, by its name in the datasheet."""
        found = self._find(register)
        if not (isinstance(word, numbers.Integral) and -(1 << (WORD.width - 1)) <= word <= WORD.highest):
            raise PfgenError(f"A register takes a whole number of {WORD.width} bits, not {word!r}.")
        if found == self._registers.control and word & Control.PAUSE:
            raise PfgenError("PAUSE would leave the board waiting for ever at the next step. Leave that bit clear.")
        if found in (self._registers.tables or ()):
            raise PfgenError("Half a load would leave the board waiting for ever at the next step. Use `load`.")
        if found == self._registers.command and word & Command.RESTART:
            self._started.clear()
        self._link.write(found, int(word))

    @property
    def _registers(self) -> RegisterMap:
        if self._map is None:
            raise PfgenError("This design has no registers. Build it, and its bitstream, with --control axi-lite.")
        return self._map

    def _find(self, name: str) -> Register:
        registers = {register.name: register for register in self._registers}
        if name not in registers:
            raise unknown_name("register", name, registers)
        return registers[name]


@contextlib.contextmanager
def connect(design: Design, port: str, *, timeout: float = TIMEOUT_SECONDS) -> Iterator[Connection]:
    """Restart the filter on the board at the serial port `port`, and work it for as long as the `with` block lasts.

        with pf.connect(design, "/dev/ttyUSB0") as board:
            board.tune(q=5.0)
            estimate = board.step({"y": 1.5})

    The board may be silent for `timeout` seconds. With the port "golden", the bit-exact model stands in for it.
    """
    if port == GOLDEN:
        yield Connection(design, GoldenLink(design), None if design.control == "none" else RegisterMap(design))
        return
    protocol = Protocol(design)
    with open_link(port, protocol, timeout) as link:
        yield Connection(design, link, protocol.registers)
