"""A table gives its entries, wherever their bits are kept."""

import re

import numpy as np
import pytest
from amaranth.back import rtlil
from amaranth.sim import Simulator

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.hdl.lib.rom import Rom


def read_out(rom, rows):
    found = []

    async def read_all(context):
        for index in [*range(rows), *[0] * MEMORY_READ_CLOCKS]:
            context.set(rom.index[0], index)
            found.append(context.get(rom.entry[0]))
            await context.tick()

    simulator = Simulator(rom)
    simulator.add_clock(1e-8)
    simulator.add_testbench(read_all)
    simulator.run()
    return found[MEMORY_READ_CLOCKS:]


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
    assert read_out(Rom(entries), len(entries)) == entries.tolist()
    assert re.findall(r"memory width (\d+)", rtlil.convert(Rom(entries))) == [str(stored_bits)]


def test_a_large_table_in_luts_takes_no_ram():
    entries = np.random.default_rng(0).integers(-16, 16, size=300)
    assert read_out(Rom(entries, in_luts=True), len(entries)) == entries.tolist()
    assert "memory" not in rtlil.convert(Rom(entries, in_luts=True), emit_src=False)
