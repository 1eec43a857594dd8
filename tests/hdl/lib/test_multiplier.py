"""The multiplier's three descriptions: Amaranth's, the behavioural Verilog, and the ECP5's cell."""

import itertools

import pytest
from amaranth.hdl import signed, unsigned
from amaranth.sim import Simulator

from pfgen.hdl.lib.multiplier import Multiplier
from pfgen.hdl.verilog.export import convert
from pfgen.sim.block import harness
from pfgen.support.escaping import ECP5_MACRO

SHAPES = [(signed(18), signed(18)), (unsigned(17), signed(9)), (signed(5), unsigned(17)), (unsigned(17), unsigned(2))]


def pins(letter, count):
    return ", ".join(f"{letter}{bit}" for bit in reversed(range(count)))


ECP5_CELL = f"""
module MULT18X18D #(parameter REG_INPUTA_CLK = "", REG_INPUTB_CLK = "", REG_OUTPUT_CLK = "", GSR = "") (
    input CLK0, CE0, RST0, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, {pins("A", 18)}, {pins("B", 18)}, {pins("C", 18)},
    output reg {pins("P", 36)}
);
    reg signed [17:0] a, b;
    always @(posedge CLK0) begin
        a <= {{{pins("A", 18)}}};
        b <= {{{pins("B", 18)}}};
        {{{pins("P", 36)}}} <= a * b;
    end
endmodule
"""


def corners(shapes):
    """Each pair of operands from the ends and the middle of their ranges."""
    ranges = [range(-(2 ** (s.width - 1)), 2 ** (s.width - 1)) if s.signed else range(2**s.width) for s in shapes]
    return list(itertools.product(*([r[0], r[1], r[len(r) // 2 - 1], r[len(r) // 3], r[-1]] for r in ranges)))


@pytest.mark.parametrize("macro", [False, True])
@pytest.mark.parametrize("shapes", SHAPES, ids=str)
def test_the_verilog_is_exact(shapes, macro, monkeypatch):
    if macro:
        monkeypatch.setattr(harness, "convert", lambda *given: f"`define {ECP5_MACRO}\n{convert(*given)}{ECP5_CELL}")
    pairs = corners(shapes)
    a, b = zip(*pairs, strict=True)
    trace = harness.run_block(Multiplier(*shapes), {"a": a, "b": b}, clocks=len(pairs) + Multiplier.latency)
    assert trace["product"][Multiplier.latency :].tolist() == [a * b for a, b in pairs]


@pytest.mark.parametrize("shapes", SHAPES, ids=str)
def test_amaranths_own_is_exact(shapes):
    multiplier, pairs, products = Multiplier(*shapes), corners(shapes), []

    async def testbench(ctx):
        for a, b in pairs + [(0, 0)] * Multiplier.latency:
            ctx.set(multiplier.a, a)
            ctx.set(multiplier.b, b)
            products.append(ctx.get(multiplier.product))
            await ctx.tick()

    simulator = Simulator(multiplier)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()
    assert products[Multiplier.latency :] == [a * b for a, b in pairs]
