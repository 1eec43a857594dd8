"""The actions of the bundle's testbench, with golden's answers."""

import itertools
import random
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pfgen.bundle.vectors import Action, AwaitEstimate, AwaitStart, Read, Steps, Write
from pfgen.core.input_packet import FILTER
from pfgen.core.table_load import checksum
from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.golden.exact.control import ALL_BYTES, GoldenControl
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.interface.clocks import longest_period
from pfgen.interface.registers import (
    WORD,
    Command,
    Control,
    Interrupt,
    Register,
    StepCommand,
    StepRegisters,
    TableRegisters,
)
from pfgen.logs import open_log
from pfgen.sim.core.stimulus import awkward_rows

FEWEST_STEPS, MOST_STEPS = 6, 16
"""Even the fewest hold an unobserved step; the most hold every kind of awkward row."""
CLOCK_BUDGET = 20_000
MOST_WRITES = 256
UNMAPPED = 0xFFC


def testbench_actions(design: Design) -> list[Action]:
    """A few steps and, if there is a register port, every register at work."""
    steps = min(max(CLOCK_BUDGET // longest_period(design), FEWEST_STEPS), MOST_STEPS)
    packets = tuple(design.encode(row) for row in testbench_rows(design, steps))
    if design.control == "none":
        return [Steps(packets, tuple(map(GoldenFilter(design).step_packet, packets)))]
    return _tour(Recorder(design), packets)


class Recorder:
    """Does things to golden, and notes them with its answers."""

    def __init__(self, design: Design) -> None:
        self.golden = GoldenControl(design)
        self.actions: list[Action] = [AwaitStart()]

    def steps(self, packets: tuple[tuple[int, ...], ...]) -> None:
        self.actions.append(Steps(packets, tuple(map(self.golden.step_packet, packets))))

    def read(self, *addresses: int) -> None:
        self.actions += [Read(address, *self.golden.read(address)) for address in addresses]

    def write(self, address: int, word: int, strobes: int = ALL_BYTES) -> None:
        word = WORD.wrap(word)
        self.actions.append(Write(address, word, strobes, self.golden.write(address, word, strobes)))
        registers = self.golden.registers
        if registers.at(address) == registers.command:
            self.actions.append(AwaitStart())
        elif registers.step and registers.at(address) == registers.step.command and word & StepCommand.SEND:
            self.actions.append(AwaitEstimate(self.golden.irq))

    def send(self, step: StepRegisters, packet: tuple[int, ...]) -> None:
        """Send a step through the registers."""
        *body, fields = packet
        for register, words in zip(step.body, self.golden.design.streams.split(body), strict=False):
            for word in words:
                self.write(register.address, word)
        if step.body:
            self.read(step.status.address)
        for index in range(step.input_words):
            self.write(step.input.address, fields >> WORD.width * index)
        self.write(step.command.address, StepCommand.SEND)

    def load(self, tables: TableRegisters, words: Sequence[int]) -> None:
        """Write some or all of a load's words to a core that is idle."""
        key, *rest = words
        self.write(tables.begin.address, key)
        self.read(tables.status.address)
        for word in rest:
            self.write(tables.data.address, word)
        self.read(tables.status.address, tables.checksum.address)
        self.actions.append(AwaitStart())


def _tour(recorder: Recorder, packets: tuple[tuple[int, ...], ...]) -> list[Action]:
    registers = recorder.golden.registers
    every = [register.address for register in registers]
    first, second = len(packets) // 3, 2 * len(packets) // 3

    recorder.read(*every, UNMAPPED)
    recorder.write(UNMAPPED, 1)
    recorder.steps(packets[:first])
    if registers.step:
        _step_by_registers(recorder, registers.step, packets[0])

    if registers.tables:
        _load_other_tables(recorder, registers.tables)

    recorder.write(registers.control.address, Control.FREEZE)
    for register in (*registers.scheme_settings, *registers.parameters.values()):
        recorder.write(register.address, _nearby(register))
    recorder.steps(packets[first:second])
    recorder.write(registers.particle_index.address, recorder.golden.design.particles - 1)
    recorder.read(*every)

    recorder.write(registers.control.address, 0)
    recorder.write(registers.seed.address, ~registers.seed.reset)
    recorder.write(registers.command.address, Command.RESTART)
    recorder.steps(packets[second:])
    recorder.read(*every)
    return recorder.actions


def _step_by_registers(recorder: Recorder, step: StepRegisters, packet: tuple[int, ...]) -> None:
    """Once without the interrupt, and once with it."""
    streams = recorder.golden.design.streams
    if len(packet) - streams.elements > MOST_WRITES:
        layout = streams.input_packet
        packet = (*packet[: streams.elements], layout.pack(layout.unpack(packet[-1]) | {"present": 0}))
    for interrupt in (0, Interrupt.ENABLE):
        recorder.write(step.interrupt.address, interrupt)
        recorder.send(step, packet)
        recorder.read(*(register.address for register in step))
        recorder.write(step.command.address, StepCommand.RELEASE)


def _load_other_tables(recorder: Recorder, tables: TableRegisters) -> None:
    """A wrong key is refused. Then every cell is inverted, unless that would take too long."""
    key, *words, _ = tables.load.words
    recorder.write(tables.begin.address, ~key)
    recorder.read(tables.status.address)
    if len(words) <= MOST_WRITES:
        inverted = [WORD.wrap(~word) for word in words]
        recorder.load(tables, (key, *inverted, checksum(inverted)))


def _nearby(register: Register) -> int:
    """A code a little way from the reset value, towards the middle of the range."""
    low, high = map(register.format.encode, register.limits or (0, 0))
    nudge = max((high - low) >> 10, 1)
    return register.reset + (nudge if 2 * register.reset < low + high else -nudge)


def testbench_rows(design: Design, steps: int) -> list[Mapping[str, Any]]:
    """Awkward rows drawn from the model, or any rows in range if it cannot draw them."""
    try:
        with open_log(list(awkward_rows(design, steps)), design.log_schema) as log:
            return [row.values for row in log]
    except PfgenError:
        # A model that gives only a likelihood cannot draw its readings, but any readings test the arithmetic.
        return list(itertools.islice(_uniform_rows(design), steps))


def _uniform_rows(design: Design) -> Iterator[dict[str, Any]]:
    chance, pixels = random.Random(design.seed), np.random.default_rng(design.seed)
    system = design.system
    while True:
        row: dict[str, Any] = {v.name: chance.uniform(v.low, v.high) for v in (*system.inputs, *system.observations)}
        if frame := system.frame:
            row[frame.name] = pixels.uniform(frame.low, frame.high, frame.array_shape)
        if design.filters > 1:
            row[FILTER] = chance.randrange(design.filters)
        yield row
