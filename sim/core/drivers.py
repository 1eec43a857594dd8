"""The cocotb coroutines that run inside the simulator. They import little, so that a simulation starts quickly."""

import random
from collections.abc import Awaitable, Callable, Sequence
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from cocotb.triggers import Timer

from pfgen.errors import CheckFailed

CLOCK_NS = 10
COUNT_BITS = 32
MAX_IN_FLIGHT = 16
"""No core of one filter holds this many steps. The caller sends so many ahead, so that the simulator never waits."""

FAULTS = (
    None,
    "drove X on s_axis_tready or m_axis_tvalid",
    "changed or withdrew its output while it was stalled",
    "gave an output that no input had asked for",
    "gave the wrong TLAST or TKEEP",
    "hung: it neither took an input nor gave an output",
)


class Timing(NamedTuple):
    """Clock counts seen so far; None where no step has shown one."""

    shortest_period: int | None
    longest_period: int | None
    longest_latency: int | None


async def drive_block(dut: Any, channel: Connection) -> None:
    """For each list of input words, one a clock, answer with the output bits of each clock."""
    clock = Timer(CLOCK_NS, "ns")
    stimulus, response = dut.stimulus, dut.response
    applied = None
    while True:
        answers = []
        for word in channel.recv():
            if word != applied:
                stimulus.value = applied = word
            await clock
            answers.append(str(response.value))
        channel.send(answers)


async def drive_with(dut: Any, channel: Connection, coroutine: Callable[..., Awaitable[Any]], *arguments: Any) -> Any:
    return await coroutine(dut, *arguments)


async def drive_core(dut: Any, channel: Connection, stall_clocks: int, seed: int, ahead: int = MAX_IN_FLIGHT) -> None:
    """Carry out commands, each a method of `_Streams` with its arguments, and send back each output's bits."""
    streams = _Streams(dut, channel, stall_clocks, seed, ahead)
    await streams.reset()
    while True:
        command, *arguments = channel.recv()
        await getattr(streams, command)(*arguments)


class _Streams:
    """Both ends of a core, through the registers of `pfgen.sim.core.stream_bench`."""

    def __init__(self, dut: Any, channel: Connection, stall_clocks: int, seed: int, ahead: int) -> None:
        self._dut = dut
        self._ahead = ahead
        self._channel = channel
        self._stall_clocks = stall_clocks
        self._random = random.Random(seed)
        self._stalling = False
        self._offered = self._taken = self._delivered = False
        self._inputs = self._outputs = 0

    async def step(self, transfers: Sequence[int], stalling: bool) -> None:
        self._stalling = stalling
        for index, word in enumerate(transfers):
            # Within a long packet, long stalls would only add time.
            delay = self._stall(self._stall_clocks if index in (0, len(transfers) - 1) else 4)
            self._offered = not self._offered
            self._dut.offer.value = (
                (word << COUNT_BITS | delay) << 2 | (index == len(transfers) - 1) << 1 | self._offered
            )
            while self._taken != self._offered:
                await self._transfer()
        self._inputs += 1
        if self._inputs - self._outputs >= self._ahead:
            raise CheckFailed(f"The core took {self._ahead} inputs without an output for step {self._outputs + 1}.")

    async def drain(self, rest: int = 0) -> None:
        """Take every output that is due, and then leave the core idle for `rest` clocks."""
        while self._outputs < self._inputs:
            await self._transfer()
        if rest:
            await Timer(rest * CLOCK_NS, "ns")

    async def measure(self) -> None:
        self._channel.send(Timing(*(int(getattr(self._dut, name).value) or None for name in Timing._fields)))

    async def reset(self, after: int = 0) -> None:
        """Hold the reset for one clock, `after` clocks from now. Outputs that are due until then are never taken."""
        self._dut.pause.value = 2**COUNT_BITS - 1
        await Timer(after * CLOCK_NS + 1, "ns")
        self._dut.resetn.value = 0
        await Timer(CLOCK_NS, "ns")
        self._dut.resetn.value = 1
        self._dut.pause.value = 0
        self._read_report()
        self._inputs = self._outputs = 0

    async def _transfer(self) -> None:
        await self._dut.report.value_change
        self._read_report()

    def _read_report(self) -> None:
        bits = str(self._dut.report.value)
        fault = FAULTS[int(bits[-5:-2], 2)]
        if fault:
            raise CheckFailed(f"The core {fault}, after {self._inputs} inputs and {self._outputs} outputs.")
        self._taken = bits[-1] == "1"
        if self._delivered != (bits[-2] == "1"):
            self._delivered = not self._delivered
            self._outputs += 1
            self._channel.send(bits[:-5])
            if self._stall_clocks:
                self._dut.pause.value = self._stall(self._stall_clocks)

    def _stall(self, longest: int) -> int:
        """Half the time none; otherwise a few clocks, or anything up to `longest`."""
        if not self._stalling:
            return 0
        return self._random.choice([0, 0, self._random.randint(1, 3), self._random.randint(0, longest)])
