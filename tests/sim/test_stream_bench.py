"""The bench itself, round a toy core whose timing and faults are known."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest

from pfgen.core.streams import Streams
from pfgen.errors import CheckFailed, PfgenError
from pfgen.formats.fixed_point import Packet
from pfgen.sim.core import drivers
from pfgen.sim.core.simulated_core import SimulatedCore, Step
from pfgen.sim.core.stream_bench import CORE, stream_bench
from pfgen.sim.simulator import simulators
from pfgen.sim.simulator.session import simulate

STREAMS = Streams(Packet((), 80), Packet((), 80), None, None)

# Answers each packet with the sum of all words since reset: latency 6, and period 7.
TOY = f"""
module {CORE}(input aclk, aresetn, s_axis_tvalid, s_axis_tlast, m_axis_tready, input [79:0] s_axis_tdata,
        output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [79:0] m_axis_tdata);
    reg [79:0] sum;
    reg [2:0] phase;
    assign s_axis_tready = phase == 0;
    assign m_axis_tvalid = phase == 6;
    assign m_axis_tlast = 1;
    assign m_axis_tdata = sum;
    always @(posedge aclk)
        if (!aresetn) begin sum <= 0; phase <= 0; end
        else if (phase == 0) begin
            if (s_axis_tvalid) begin sum <= sum + s_axis_tdata; phase <= s_axis_tlast; end
        end
        else if (phase < 6) phase <= phase + 1;
        else if (m_axis_tready) phase <= 0;
endmodule
"""


@contextlib.contextmanager
def toy(simulator="icarus", verilog=TOY):
    build = simulators.build(verilog + stream_bench(STREAMS, patience=50), simulator)
    with simulate(build, drivers.drive_core, 20, 0) as session:
        yield SimulatedCore(session, STREAMS)


def sums(core, packets, stalling):
    return [int(bits, 2) for _, bits in core.run(Step(None, packet, stalling) for packet in packets)]


@pytest.mark.parametrize("simulator", simulators.SIMULATORS)
def test_packets_stalls_reset_and_timing(simulator, tmp_path, monkeypatch):
    awkward = tmp_path / "résumé; $x 'y'"
    shutil.copytree(simulators._runtime().parent, awkward / "verilator-runtime")
    monkeypatch.setenv("PFGEN_CACHE", str(awkward))
    monkeypatch.setattr("tempfile.tempdir", str(awkward))
    with toy(simulator) as core:
        assert core.timing() == (None, None, None)
        assert sums(core, [[1]] * 40, stalling=False) == list(range(1, 41))
        assert core.timing() == (7, 7, 6)
        core.interrupt([5], after=3)
        assert sums(core, [[2**70]] * 40, stalling=True) == [n * 2**70 for n in range(1, 41)]
        assert core.timing() == (7, 7, 6)
        core.interrupt([5], after=30)
        assert sums(core, [[1, 2, 3]] * 20, stalling=True) == list(range(6, 126, 6))


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("else if (m_axis_tready) phase", "else phase", "withdrew its output while it was stalled"),
        ("m_axis_tdata = sum", "m_axis_tdata = sum ^ {80{m_axis_tready}}", "changed or withdrew"),
        ("m_axis_tlast = 1", "m_axis_tlast = 0", "TLAST"),
        ("sum <= 0; phase <= 0;", "sum <= 0;", "drove X"),
        ("sum <= 0; phase <= 0;", "sum <= 0; phase <= 1;", "no input had asked for"),
        ("phase <= phase + 1", "phase <= phase + (sum != 3)", "hung.*after 3 inputs and 2 outputs"),
        ("phase <= s_axis_tlast", "phase <= 0", "took 16 inputs without an output"),
    ],
)
def test_a_broken_handshake_is_reported(right, wrong, complaint):
    with pytest.raises(CheckFailed, match=complaint), toy(verilog=TOY.replace(right, wrong)) as core:
        sums(core, [[1]] * 40, stalling=True)


def test_steps_before_a_bad_row_are_finished():
    def steps():
        yield from [Step("first", [4]), Step("second", [4])]
        raise PfgenError("line 3")

    tags = []
    with pytest.raises(PfgenError, match="line 3"), toy() as core:
        tags.extend(step.tag for step, _ in core.run(steps()))
    assert tags == ["first", "second"]


@pytest.mark.parametrize("simulator", simulators.SIMULATORS)
def test_a_failed_build_gives_its_cause_and_log(simulator):
    with pytest.raises(CheckFailed, match="syntax error") as failure:
        simulators.build("module pfgen_bench(; endmodule", simulator)
    assert "syntax error" in Path(str(failure.value).rpartition("Its log is ")[2]).read_text()


def test_a_simulator_that_dies_gives_its_cause_and_log(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    dying = TOY.replace("endmodule", 'initial #100 $fatal(1, "out of cheese"); endmodule')
    with pytest.raises(CheckFailed, match=r"(?s)icarus simulation failed.*out of cheese") as failure:
        with toy(verilog=dying) as core:
            sums(core, [[1]] * 40, stalling=False)
    assert [str(path) for path in tmp_path.iterdir()] == [str(failure.value).rpartition("Its log is ")[2]]


@pytest.mark.parametrize(("simulator", "package"), [("verilator", "verilator"), ("icarus", "iverilog")])
def test_a_missing_simulator_is_named_with_how_to_get_it(simulator, package, monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    with pytest.raises(PfgenError, match=f"needs {package}.*conda install -c conda-forge {package}"):
        simulators.build(TOY, simulator)
