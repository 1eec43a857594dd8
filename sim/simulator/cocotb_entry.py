"""The cocotb test that every simulation runs: it takes a driver from the channel and awaits it."""

import os
import traceback
from multiprocessing.connection import Connection
from typing import Any

import cocotb

from pfgen.errors import CheckFailed


@cocotb.test()
async def run_driver(dut: Any) -> None:
    with Connection(int(os.environ["PFGEN_CHANNEL"])) as channel:
        try:
            driver, arguments = channel.recv()
            channel.send(await driver(dut, channel, *arguments))
        except (EOFError, ConnectionError):
            pass  # The other end has all it wants.
        except CheckFailed as error:
            channel.send(error)
        except Exception:
            channel.send(CheckFailed(f"The testbench failed:\n{traceback.format_exc()}"))
