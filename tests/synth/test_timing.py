"""Clock rates on an iCE40, whose multipliers nextpnr does not time."""

import json

import pytest

from pfgen.synth.families.ice40 import MULTIPLIER_NS
from pfgen.synth.flow import implement
from pfgen.synth.tools.timing import TimingGraph

PRODUCT = """
module top(input clk, input [35:0] seed, output reg [2*WIDTH-1:0] y);
  reg [35:0] noise;
  reg [WIDTH-1:0] a, b;
  always @(posedge clk) begin
    noise <= {noise, noise[35]} ^ seed;
    {a, b} <= noise;
    y <= RESULT;
  end
endmodule
"""


@pytest.mark.parametrize(
    ("width", "result", "blocks_in_a_row"),
    [(16, "a * b", 1), (16, "(a ^ noise[15:0]) * {b} ^ noise", 1), (18, "a * b", 2)],
)
def test_a_path_through_multipliers_is_charged_for_each(width, result, blocks_in_a_row):
    verilog = PRODUCT.replace("WIDTH", str(width)).replace("RESULT", result)
    routing = implement(verilog, "top", "ice40-up5k", route=True).routing
    assert 1000 / routing.fmax_mhz >= blocks_in_a_row * MULTIPLIER_NS
    assert 1000 / routing.fmax_mhz == pytest.approx(sum(s.logic_ns + s.routing_ns for s in routing.critical_path))

    (nextpnrs,) = json.loads((routing.folder / "report.json").read_text())["fmax"].values()
    without_blocks = TimingGraph((routing.folder / "delays.sdf").read_text(), lambda cell: None).slowest_path()
    assert 1000 / sum(segment.ns for segment in without_blocks) == pytest.approx(nextpnrs["achieved"], rel=1e-3)
    assert routing.fmax_mhz < nextpnrs["achieved"]
