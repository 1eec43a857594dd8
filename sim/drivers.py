"""The cocotb coroutines that run inside the simulator. They import little, so that a simulation starts quickly."""

from collections.abc import Awaitable, Callable
from multiprocessing.connection import Connection
from typing import Any

from cocotb.triggers import Timer

CLOCK_NS = 10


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
