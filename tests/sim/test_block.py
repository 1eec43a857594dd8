import numpy as np
import pytest
from amaranth.hdl import Module, signed
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.errors import CheckFailed, PfgenError
from pfgen.sim.block.harness import open_block, run_block
from pfgen.sim.block.trace import expect_equal

PAIRS = data.ArrayLayout(data.StructLayout({"a": signed(5), "b": 3}), 2)
STREAM = wiring.Signature({"valid": Out(1), "pairs": Out(PAIRS), "tag": Out(0), "wide": Out(signed(70)).array(2)})


class Delay(wiring.Component):
    i: In(STREAM)
    o: Out(STREAM)
    echo: Out(1)
    read: Out(4)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.echo.eq(self.i.valid)
        m.d.sync += [self.o.valid.eq(self.i.valid), self.o.pairs.eq(self.i.pairs)]
        m.d.sync += [late.eq(early) for late, early in zip(self.o.wide, self.i.wide, strict=True)]
        m.submodules.table = table = memory.Memory(shape=4, depth=2, init=[9, 6])
        m.d.comb += self.read.eq(table.read_port().data)
        return m


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_arrays_drive_nested_ports(simulator, tmp_path):
    a = np.array([[-16, 15], [1, -1], [3, 4]])
    wide = np.array([[-(2**69), 2**69 - 1]] * 3, object)
    stimulus = {"i.valid": [1, 0, 1], "i.pairs.a": a, "i.pairs.b": [5, 2], "i.wide": wide}
    trace = run_block(Delay(), stimulus, clocks=6, simulator=simulator, waveform=tmp_path / "delay.vcd")
    assert trace["echo"].tolist() == [1, 0, 1, 0, 0, 0]
    valid = trace.when("o.valid")
    assert valid.clocks.tolist() == [1, 3]
    assert valid["o.pairs.a"].tolist() == [[-16, 15], [3, 4]]
    valid.expect({"o.pairs.b": [[5, 2]] * 2, "o.wide": wide[:2], "o.pairs": (a[::2] & 31) + [5 << 5, 2 << 5]})
    assert "$enddefinitions" in (tmp_path / "delay.vcd").read_text()


def test_a_bench_can_react_and_reset():
    with open_block(Delay()) as block:
        assert block.tick({"i.valid": 1, "i.pairs.a": [2, -3]})["o.valid"] == 0
        assert block.tick({"i.valid": 1, "rst": 1})["o.pairs.a"] == [2, -3]
        assert block.tick({})["o.valid"] == 0
        with pytest.raises(PfgenError, match=r"Did you mean 'i\.valid'"):
            block.tick({"i.vaild": 1})
        with pytest.raises(ValueError, match="5 bits"):
            block.tick({"i.pairs.a": 32})


def test_the_first_mismatch_is_named_and_x_matches_nothing():
    trace = run_block(Delay(), {"i.valid": [1, 1, 0]})
    with pytest.raises(CheckFailed, match=r"read\[0\] is X in clock 0, and golden has 9"):
        trace.expect({"echo": [1, 1, 1], "read": 9})
    with pytest.raises(CheckFailed, match="read is X"):
        trace.when("read")
    with pytest.raises(CheckFailed, match="2 values in hardware and 3 in golden"):
        expect_equal("echo", trace.when("echo")["echo"], [1, 1, 1])
