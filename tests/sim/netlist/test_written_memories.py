"""Memories that are written at run time, in a netlist: block RAM read through both ports, and LUT-RAM."""

import subprocess
from collections import Counter

import numpy as np
import pytest
from amaranth.hdl import Cat, Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.engines.netlist import simulation_verilog
from pfgen.hdl.verilog.export import convert
from pfgen.synth.devices.targets import TARGETS
from pfgen.synth.tools.yosys import read_netlist, run_yosys

SHAPES = [(1, 16384), (2, 8192), (4, 4096), (9, 2048), (18, 1024), (5, 16), (3, 64)]
"""Each of the first five fills one block."""
BLOCKS, ADDRESS_BITS, DATA_BITS, CLOCKS = 5, 14, 18, 400
WIDTH = 2 * sum(width for width, _ in SHAPES)
CONTENTS = [np.random.default_rng(width).integers(1 << width, size=depth).tolist() for width, depth in SHAPES]
BENCH = f"""
module bench;
  reg clk = 0, write;
  reg [{ADDRESS_BITS - 1}:0] a, b;
  reg [{DATA_BITS - 1}:0] data;
  reg [{2 * ADDRESS_BITS + DATA_BITS}:0] stimulus [0:{CLOCKS - 1}];
  wire [{WIDTH - 1}:0] words;
  integer clock;
  rams r(.clk(clk), .rst(1'b0), .a(a), .b(b), .write(write), .data(data), .words(words));
  initial begin
    $readmemb("stimulus.txt", stimulus);
    for (clock = 0; clock < {CLOCKS}; clock = clock + 1) begin
      {{write, a, b, data}} = stimulus[clock];
      #1 clk = 1;
      #1 clk = 0;
      $display("%b", words);
    end
  end
endmodule
"""


class Rams(wiring.Component):
    """Port `a` writes or reads, and port `b` reads."""

    a: In(ADDRESS_BITS)
    b: In(ADDRESS_BITS)
    write: In(1)
    data: In(DATA_BITS)
    words: Out(WIDTH)

    def elaborate(self, platform):
        m = Module()
        read = []
        for (width, depth), contents in zip(SHAPES, CONTENTS, strict=True):
            ram = memory.Memory(shape=width, depth=depth, init=contents, attrs={"no_rw_check": 1})
            m.submodules += ram
            writer, first, second = ram.write_port(), ram.read_port(), ram.read_port()
            m.d.comb += [writer.en.eq(self.write), writer.addr.eq(self.a), writer.data.eq(self.data)]
            m.d.comb += [first.addr.eq(self.a), second.addr.eq(self.b)]
            read += [first.data, second.data]
        m.d.comb += self.words.eq(Cat(read))
        return m


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "block", "lut_ram"),
    [("ecp5-25f", "DP16KD", "TRELLIS_DPR"), ("xc7", "RAMB", ("RAM32", "RAM64"))],
)
def test_both_ports_read_what_was_there_and_what_is_written(target, block, lut_ram, tmp_path):
    synthesis = run_yosys(convert(Rams(), "rams"), "rams", TARGETS[target])
    cells = Counter(cell["type"] for cell in read_netlist(synthesis.folder).module["cells"].values())
    assert sum(count for kind, count in cells.items() if kind.startswith(block)) == BLOCKS
    assert any(kind.startswith(lut_ram) for kind in cells)

    rng = np.random.default_rng(0)
    places = rng.integers(1 << ADDRESS_BITS, size=40)
    columns = rng.random(CLOCKS) < 0.2, *rng.choice(places, (2, CLOCKS)), rng.integers(1 << DATA_BITS, size=CLOCKS)
    stimulus = np.array(columns).T.tolist()
    lines = (f"{write}{a:0{ADDRESS_BITS}b}{b:0{ADDRESS_BITS}b}{data:0{DATA_BITS}b}\n" for write, a, b, data in stimulus)
    (tmp_path / "stimulus.txt").write_text("".join(lines))
    (tmp_path / "bench.v").write_text(simulation_verilog(synthesis, "rams") + BENCH)
    printed = subprocess.check_output("iverilog -s bench -o b bench.v && vvp b", shell=True, cwd=tmp_path, text=True)

    rams = [(width, list(contents)) for (width, _), contents in zip(SHAPES, CONTENTS, strict=True)]
    for (write, a, b, data), line in zip(stimulus, printed.split(), strict=True):
        if write:
            for width, words in rams:
                words[a % len(words)] = data % (1 << width)
        else:
            assert line == "".join(
                f"{words[at % len(words)]:0{width}b}" for width, words in rams[::-1] for at in (b, a)
            )
