"""The register map of `--control`. The hardware, golden, the C header and the datasheet all follow it.

Released addresses and bits never change. Each group has room after it.
"""

import enum
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pfgen.core.table_load import TableLoad
from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format, Packet
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.interface.design_hash import design_hash
from pfgen.support.escaping import identifiers

ADDRESS_BITS = 12
WORD = Format(32, signed=False)
WORD_BYTES = WORD.width // 8
RESPONSE_CLOCKS = 4
"""From the clock that takes an address to its response."""
IDENTITY = int.from_bytes(b"PFG\x01")
"""The last byte is the version of the map."""

_SCHEME_SETTINGS = range(0x200, 0x300, WORD_BYTES)
_STATES = range(0x400, 0x800, WORD_BYTES)
_PARAMETERS = range(0x800, 0xC00, WORD_BYTES)
_ESTIMATE = range(0xC00, 0xFFC, WORD_BYTES)


class Response(enum.IntEnum):
    OKAY = 0
    SLVERR = 2


class Status(enum.IntFlag):
    STARTING = 1 << 0
    BUSY = 1 << 1
    CAPTURING = 1 << 2
    SATURATED = 1 << 8
    LOST = 1 << 9


class Command(enum.IntFlag):
    RESTART = 1 << 0
    CLEAR_FLAGS = 1 << 1


class Control(enum.IntFlag):
    PAUSE = 1 << 0
    FREEZE = 1 << 1


class StepStatus(enum.IntFlag):
    SENT = 1 << 0
    DONE = 1 << 1
    PIXEL_WAITING = 1 << 2
    REFUSED = 1 << 3
    IN_FRAME = 1 << 4


class StepCommand(enum.IntFlag):
    SEND = 1 << 0
    RELEASE = 1 << 1


class Interrupt(enum.IntFlag):
    ENABLE = 1 << 0


class TableStatus(enum.IntFlag):
    LOADING = 1 << 0
    READY = 1 << 1
    FAILED = 1 << 2


BIT_MEANINGS = {
    "STARTING": "A restart is waiting, or the starting particles are being drawn",
    "BUSY": "A packet has begun, or its estimate has not been taken",
    "CAPTURING": "A step is replacing the particles that can be read back",
    "SATURATED": "An estimate was taken that had the flag saturated",
    "LOST": "An estimate was taken that had the flag lost",
    "RESTART": "Once BUSY is clear, start afresh from SEED and the parameters",
    "CLEAR_FLAGS": "Clear SATURATED and LOST",
    "PAUSE": "Begin no new input packet",
    "FREEZE": "Later steps leave the particles that can be read back as they are",
    "SENT": "A step was sent, and its estimate has not been released",
    "DONE": "Its estimate can be read",
    "PIXEL_WAITING": "The last pixel or element has not been taken",
    "REFUSED": "A word or SEND came during SENT, or a pixel or element during PIXEL_WAITING, and was ignored",
    "IN_FRAME": "Pixels or elements were written, and their step has not been sent",
    "SEND": "Send the fields as a step",
    "RELEASE": "Clear REFUSED and, if DONE, let the estimate go",
    "ENABLE": "irq is high during DONE",
    "LOADING": "No packet can begin: a load has begun, or the tables are half written",
    "READY": "A load has begun and the core is idle, so TABLE_DATA takes words",
    "FAILED": "The load was given up: its key or its checksum was wrong, or a word came without READY",
}


@dataclass(frozen=True)
class Register:
    """A 32-bit word. A signed `format` is sign-extended, and a written number beyond it acts as its nearest end."""

    name: str
    address: int
    access: Literal["read", "write", "read, write"]
    meaning: str
    format: Format = WORD
    reset: int = 0
    """The code after a reset."""
    bits: type[enum.IntFlag] | None = None
    limits: tuple[float, float] | None = None
    """The values that a setting can take, in the user's units."""

    @property
    def writable(self) -> bool:
        return self.access != "read"

    @property
    def kept_bits(self) -> int:
        """The bits of a write that read back."""
        if self.access != "read, write":
            return 0
        return sum(self.bits) if self.bits else WORD.highest


class StepRegisters:
    """Those of `--control cpu`, through which a processor sends a step and fetches its estimate."""

    def __init__(self, design: Design) -> None:
        self.input_words = _words(design.input_packet)
        self.status = Register("STEP_STATUS", 0x300, "read", "How far the step has come", bits=StepStatus)
        self.command = Register("STEP_COMMAND", 0x304, "write", "Each bit written as 1 acts once", bits=StepCommand)
        self.interrupt = Register("INTERRUPT", 0x308, "read, write", "Each bit acts while it is 1", bits=Interrupt)
        self.input = Register(
            "STEP_INPUT", 0x30C, "write", f"Takes the {self.input_words}-word input, lowest word first"
        )
        self.pixel = (
            Register("STEP_PIXEL", 0x310, "write", "Takes a frame's next pixel") if design.system.frame else None
        )
        self.element = (
            Register("STEP_ELEMENT", 0x314, "write", "Takes the next element") if design.streams.elements else None
        )
        self.body = tuple(filter(None, [self.element, self.pixel]))
        """One for each of `design.streams.sections`."""
        estimate_words = _words(design.output_packet)
        if estimate_words > len(_ESTIMATE):
            raise PfgenError(
                f"The registers have room for an estimate of {len(_ESTIMATE) * WORD_BYTES:,} bytes, and this design's "
                f"has {design.output_packet.width // 8:,}. Use fewer --outputs, or --control axi-lite and the streams."
            )
        self.estimate = tuple(
            Register(f"ESTIMATE_{index}", address, "read", f"The estimate from bit {index * WORD.width}, during DONE")
            for index, address in enumerate(_ESTIMATE[:estimate_words])
        )

    def __iter__(self) -> Iterator[Register]:
        yield from (self.status, self.command, self.interrupt, self.input)
        yield from filter(None, [self.pixel, self.element])
        yield from self.estimate


class TableRegisters:
    """Those that rewrite the loadable tables. `load` is that of the design's own."""

    def __init__(self, design: Design) -> None:
        self.load = load = TableLoad(design.system)
        self.status = Register("TABLE_STATUS", 0x180, "read", "How far a load has come", bits=TableStatus)
        self.begin = Register("TABLE_BEGIN", 0x184, "write", "Takes a load's first word, which is its key")
        self.data = Register("TABLE_DATA", 0x188, "write", f"Takes its other {load.cell_words + 1:,} words")
        self.checksum = Register(
            "TABLE_CHECKSUM",
            0x18C,
            "read",
            "The last word of the last whole load; outlives a reset",
            reset=load.checksum,
        )

    def __iter__(self) -> Iterator[Register]:
        return iter((self.status, self.begin, self.data, self.checksum))


class RegisterMap:
    """Iterates over the registers in the order of their addresses."""

    def __init__(self, design: Design) -> None:
        self.identity = Register("IDENTITY", 0x000, "read", '"PFG" and the version of this map', reset=IDENTITY)
        self.design_hash = Register("DESIGN_HASH", 0x004, "read", "Tells designs apart", reset=design_hash(design))
        self.status = Register("STATUS", 0x008, "read", "What the core is doing", reset=Status.STARTING, bits=Status)
        counted = "Input packets accepted since the last start" if design.filters == 1 else "Steps of all the filters"
        self.steps = Register("STEPS", 0x00C, "read", counted)
        self.command = Register("COMMAND", 0x010, "write", "Each bit written as 1 acts once", bits=Command)
        self.control = Register("CONTROL", 0x014, "read, write", "Each bit acts while it is 1", bits=Control)
        self.seed = Register("SEED", 0x018, "read, write", "The seed of the next restart", reset=design.seed)

        self.particle_count = Register("PARTICLE_COUNT", 0x100, "read", "Particles that can be read back")
        self.particle_step = Register("PARTICLE_STEP", 0x104, "read", "The step that they come from")
        self.particle_index = Register("PARTICLE_INDEX", 0x108, "read, write", "Chooses one of them, from 0")
        self.particle_weight = Register(
            "PARTICLE_LOG_WEIGHT", 0x10C, "read", "log2 of its weight, not normalised", CARRIED_LOG_WEIGHT
        )
        self.particle_filter = (
            Register("PARTICLE_FILTER", 0x110, "read", "The filter that they belong to") if design.filters > 1 else None
        )

        self.tables = TableRegisters(design) if design.system.tables else None
        self.scheme_settings = tuple(_scheme_settings(design))
        self.states = _states(design)
        self.parameters = _parameters(design)
        self.step = StepRegisters(design) if design.control == "cpu" else None

    def __iter__(self) -> Iterator[Register]:
        found = [self.identity, self.design_hash, self.status, self.steps, self.command, self.control, self.seed]
        found += [self.particle_count, self.particle_step, self.particle_index, self.particle_weight]
        found += [*filter(None, [self.particle_filter]), *(self.tables or ())]
        found += [*self.scheme_settings, *self.states.values(), *self.parameters.values(), *(self.step or ())]
        return iter(sorted(found, key=lambda register: register.address))

    def at(self, address: int) -> Register | None:
        """The register that holds the byte at `address`."""
        return self._by_address.get(address - address % WORD_BYTES)

    @cached_property
    def _by_address(self) -> dict[int, Register]:
        return {register.address: register for register in self}


def _words(packet: Packet) -> int:
    return -(-packet.width // WORD.width)


def _scheme_settings(design: Design) -> Iterator[Register]:
    for setting, address in zip(design.scheme.settings(), _SCHEME_SETTINGS, strict=False):
        number_format = setting.format
        limits = number_format.decode(number_format.lowest), number_format.decode(number_format.highest)
        yield Register(
            setting.name, address, "read, write", setting.meaning, number_format, setting.code, limits=limits
        )


def _states(design: Design) -> dict[str, Register]:
    formats = design.datapath.state_fields
    return {
        name: Register(label, address, "read", f"The chosen particle's {name}", formats[name])
        for name, label, address in _places("STATE", list(formats), _STATES)
    }


def _parameters(design: Design) -> dict[str, Register]:
    formats = design.datapath.tunables
    limits = {tunable.name: (tunable.low, tunable.high) for tunable in design.system.tunables}
    return {
        name: Register(
            label,
            address,
            "read, write",
            f"The model's {name}",
            formats[name],
            formats[name].encode(design.parameters[name]),
            limits=limits[name],
        )
        for name, label, address in _places("PARAMETER", list(formats), _PARAMETERS)
    }


def _places(kind: str, names: list[str], addresses: range) -> Iterator[tuple[str, str, int]]:
    """Each name with its register's name and address."""
    if len(names) > len(addresses):
        raise PfgenError(
            f"The register port has room for {len(addresses)} {kind.lower()}s, and this model has {len(names)}. "
            "Use fewer, or leave --control out."
        )
    for (name, word), address in zip(identifiers(names).items(), addresses, strict=False):
        yield name, f"{kind}_{word.upper()}", address
