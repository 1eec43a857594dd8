"""Every word of tables of awkward shapes, read from a netlist."""

import subprocess

import numpy as np
import pytest
from amaranth.hdl import Cat, Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from hypothesis import given
from hypothesis import strategies as st

from pfgen.engines.netlist import simulation_verilog
from pfgen.hdl.verilog.export import convert
from pfgen.hdl.verilog.memories import padded_shape
from pfgen.synth.devices.targets import TARGETS
from pfgen.synth.tools.yosys import run_yosys

ADDRESSES = 2048


def table(width, depth, ones=0):
    return (np.random.default_rng(depth).integers(1 << width, size=depth) | ones).tolist()


# Narrow and wide; a depth that is no power of two; bits that Yosys drops because they never change; a writable one.
TABLES = [table(9, 256), table(18, 100), table(9, 517), table(16, 512, ones=0xC0F1), table(5, 2048), table(7, 300)]
WIDTHS = [max(words).bit_length() for words in TABLES]
BENCH = f"""
module bench;
  reg clk = 0;
  integer address;
  wire [{sum(WIDTHS) - 1}:0] words;
  tables t(.clk(clk), .rst(1'b0), .address(address[10:0]), .write(1'b0), .words(words));
  initial for (address = 0; address < {ADDRESSES}; address = address + 1) begin
    #1 clk = 1;
    #1 clk = 0;
    $display("%b", words);
  end
endmodule
"""


class Tables(wiring.Component):
    address: In(range(ADDRESSES))
    write: In(1)
    words: Out(sum(WIDTHS))

    def elaborate(self, platform):
        m = Module()
        readers = []
        for width, words in zip(WIDTHS, TABLES, strict=True):
            rom = memory.Memory(shape=width, depth=len(words), init=words, attrs={"rom_style": "block"})
            m.submodules += rom
            readers.append(rom.read_port())
            m.d.comb += readers[-1].addr.eq(self.address)
        writer = rom.write_port()
        m.d.comb += [writer.en.eq(self.write), writer.addr.eq(~self.address), writer.data.eq(self.address)]
        m.d.comb += self.words.eq(Cat(reader.data for reader in readers))
        return m


def wrong_tables(verilog, target, folder):
    netlist = simulation_verilog(run_yosys(verilog, "tables", TARGETS[target]), "tables")
    (folder / "bench.v").write_text(netlist + BENCH)
    printed = subprocess.check_output(
        "iverilog -s bench -o bench bench.v && vvp bench", shell=True, cwd=folder, text=True
    )
    lines, wrong = [line[::-1] for line in printed.split()], []
    for index, (width, words) in enumerate(zip(WIDTHS, TABLES, strict=True)):
        low = sum(WIDTHS[:index])
        if [line[low : low + width][::-1] for line in lines[: len(words)]] != [f"{word:0{width}b}" for word in words]:
            wrong.append(index)
    return wrong


@pytest.fixture(scope="module")
def verilog():
    return convert(Tables(), "tables")


@pytest.mark.slow_cases("xc7")
@pytest.mark.parametrize("target", ["ice40-hx8k", "ecp5-25f", "xc7"])
def test_every_word_reaches_the_netlist(verilog, target, tmp_path):
    assert wrong_tables(verilog, target, tmp_path) == []


def test_without_the_padding_each_is_corrupted_on_an_ice40(verilog, tmp_path):
    assert wrong_tables(f"`define PFGEN_UNPADDED\n{verilog}", "ice40-hx8k", tmp_path) == list(range(len(TABLES)))


@given(st.integers(1, 80), st.integers(1, 70_000))
def test_a_padded_table_is_whole_words_or_whole_blocks(width, depth):
    wide, deep = padded_shape(width, depth)
    assert wide >= width and deep >= depth
    assert (wide % 16, deep % 8) == (0, 0) or (deep.bit_count(), wide * deep % 4096) == (1, 0)
