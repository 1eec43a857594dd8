"""A table gives its entries, wherever their bits are kept."""

import re

import numpy as np
import pytest
from amaranth.back import rtlil
from amaranth.sim import Simulator

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.hdl.lib.rom import Rom


@pytest.mark.parametrize(
    ("entries", "stored_bits"),
    [
        (np.rint(np.sin(np.arange(1000) / 160) * (2**20 - 1)), 18),
        (np.arange(1100) ** 2 // 1200, 9),
        (np.random.default_rng(0).integers(2**21, size=600), 21),
    ],
    ids=["smooth", "narrow", "noise"],
)
def test_bits_that_seldom_change_take_no_further_block_ram(entries, stored_bits):
    entries = entries.astype(np.int64)
    rom, found = Rom(entries), []

    async def read_all(context):
        for index in [*range(len(entries)), *[0] * MEMORY_READ_CLOCKS]:
            context.set(rom.index[0], index)
            found.append(context.get(rom.entry[0]))
            await context.tick()

    simulator = Simulator(rom)
    simulator.add_clock(1e-8)
    simulator.add_testbench(read_all)
    simulator.run()
    assert found[MEMORY_READ_CLOCKS:] == entries.tolist()
    assert re.findall(r"memory width (\d+)", rtlil.convert(Rom(entries))) == [str(stored_bits)]
