"""A table of cells reads and loads alike in its behavioural Verilog and in each family's netlist, and wastes no RAM."""

import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.compiler.cell_banks import banks
from pfgen.engines.netlist import simulation_verilog
from pfgen.graph.cell_table import CellTable
from pfgen.hdl.model.cell_memory import CellMemory
from pfgen.hdl.verilog.export import convert
from pfgen.synth.devices.targets import TARGETS
from pfgen.synth.tools.yosys import run_yosys

BENCH = """
module bench;
  reg clk = 0;
  reg [63:0] rows [0:{last}];
  reg [63:0] row = 0;
  wire [{msb}:0] first, second;
  integer clock;
  cells memory(.clk(clk), .rst(1'b0), .address__0(row[15:0]), .address__1(row[31:16]), .write(row[63:32]),
               .code__0(first), .code__1(second));
  initial begin
    $readmemh("rows.hex", rows);
    for (clock = 0; clock <= {last}; clock = clock + 1) begin
      row = rows[clock];
      #1 $display("%0d %0d", first, second);
      clk = 1;
      #1 clk = 0;
    end
  end
endmodule
"""


def assert_reads_and_loads(cells, bits, folder, as_built=lambda verilog: verilog):
    """Reads the contents at random and at the ends of the banks, writes some of those cells, and reads them again."""
    rng = np.random.default_rng(cells)
    codes = rng.integers(1 << bits, size=cells)
    memory = CellMemory(CellTable(codes.astype(np.int32), bits, 0, 1, name="map"), 2, writable=True)
    ends = [place for first, depth in banks(cells, bits) for place in (first, min(first + depth, cells) - 1)]
    places = np.array([*ends, *rng.integers(cells, size=40)])
    loaded = codes.copy()
    loaded[places[::2]] = rng.integers(1 << bits, size=len(places[::2]))
    reads = (places | places[::-1] << 16).tolist()
    writes = [
        (1 | place << 1 | int(loaded[place]) << 1 + len(memory.address[0])) << 32 for place in places[::2].tolist()
    ]
    rows = [*reads, *writes, *reads, *[0] * memory.latency]

    (folder / "rows.hex").write_text("\n".join(f"{row:x}" for row in rows))
    (folder / "bench.v").write_text(as_built(convert(memory, "cells")) + BENCH.format(last=len(rows) - 1, msb=bits - 1))
    command = "iverilog -s bench -o bench bench.v 2>/dev/null && vvp bench"
    lines = subprocess.check_output(command, shell=True, cwd=folder, text=True).splitlines()[memory.latency :]
    for table, printed in ((codes, lines[: len(reads)]), (loaded, lines[-len(reads) :])):
        assert printed == [f"{a} {b}" for a, b in zip(table[places], table[places[::-1]], strict=True)]


@pytest.mark.parametrize(("cells", "bits"), [(40, 5), (16384 + 8192 + 700, 4), (3 * 16384 + 4096 + 9, 5)])
def test_the_verilog_reads_and_loads(cells, bits, tmp_path):
    assert_reads_and_loads(cells, bits, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "bits", "rams", "target", "inferred"),
    [
        *((206 * 196, 3, 8, "ecp5-85f", inferred) for inferred in (0, 1)),
        (206 * 196, 3, 4, "xc7", 1),  # Its RAMs count as 36 kbit.
        *((cells, bits, 2, "ecp5-85f", 0) for cells, bits in ((4000, 7), (2000, 11))),
        (1000, 14, 1, "ecp5-85f", 0),
        (300, 7, None, "ice40-hx8k", 1),
        (4000, 3, None, "ice40-hx8k", 1),
    ],
)
def test_a_netlist_reads_and_loads_from_one_copy(cells, bits, rams, target, inferred, tmp_path):
    def as_built(verilog):
        synthesis = run_yosys("`undef PFGEN_ECP5\n" * inferred + verilog, "cells", TARGETS[target])
        assert rams is None or synthesis.total.brams == rams
        return simulation_verilog(synthesis, "cells")

    assert_reads_and_loads(cells, bits, tmp_path, as_built)


@given(st.integers(1, 2_000_000), st.integers(1, 24))
def test_banks_cover_a_table_and_begin_at_multiples_of_their_depths(cells, bits):
    found = banks(cells, bits)
    assert [bank.first for bank in found] == [sum(bank.depth for bank in found[:n]) for n in range(len(found))]
    assert found[-1].first < cells <= sum(found[-1])
    assert all(bank.depth.bit_count() == 1 and bank.first % bank.depth == 0 for bank in found)
