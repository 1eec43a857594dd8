"""A bounded proof of handshakes.sv on the exported Verilog, for every pattern of valid, ready and data."""

import shutil
from pathlib import Path

import pytest

import pfgen as pf
from pfgen.core.timing import OUTPUT_DEPTH
from pfgen.hdl.verilog.export import verilog
from pfgen.synth.tools.find import find_yosys

CUT_OPEN = """
read_verilog dut.v
hierarchy -top dut
proc -norom
flatten
cd dut
expose -input w:core.output_queue.word
expose w:core.output_queue.valid w:core.model.step_logic.reading
rename core.output_queue.word word
rename core.output_queue.valid made
rename core.model.step_logic.reading reading
cd
opt_clean
design -save cut
"""

ONE_PROBLEM = """
design -load cut
{fault}
read_verilog -formal {defines} handshakes.sv
prep -flatten -top handshakes
async2sync
opt -fast
dffunmap
simplemap
setundef -undriven -anyseq
aigmap
opt_clean
write_aiger -zinit -I -B {name}.aig
"""

# The packaged Yosys has ABC only inside its `abc` pass, which needs a gate to map while the script does its work.
SOLVE = """
design -reset
read_verilog gate.v
simplemap
abc -script solve.abc
"""

# The second takes three steps to show, so it also tells that the bound is deep enough.
FAULTS = {
    "none": "",
    "endless_credit": "cd dut; connect -set core.output_queue.has_credit 1'1; cd",
    "estimate_repeats": "cd dut; connect -set core.output_queue.waiting 1'1; cd",
}


@pytest.fixture(scope="module")
def design():
    return pf.Design("linear", particles=16, lanes=2, outputs="mean", bits=8)


@pytest.fixture(scope="module")
def bound(design):
    """Start-up, and three steps with a few clocks to spare."""
    return design.datapath.start_clocks + 2 * design.cycles_per_step + design.latency_cycles + 12


@pytest.fixture(scope="module")
def verdicts(design, bound, tmp_path_factory):
    """For each fault: whether a property broke, and the last clock that was checked."""
    folder = tmp_path_factory.mktemp("proof")
    shutil.copy(Path(__file__).with_name("handshakes.sv"), folder)
    (folder / "dut.v").write_text(verilog(design, "dut"))
    (folder / "gate.v").write_text("module gate(input a, b, output y); assign y = a & b; endmodule")
    sizes = (
        f"-DINPUT_BITS={design.input_packet.width} -DOUTPUT_BITS={design.output_packet.width} "
        f"-DCLOCKS_TO_ESTIMATE={design.latency_cycles - OUTPUT_DEPTH}"
    )
    problems = [ONE_PROBLEM.format(name=n, fault=f, defines=sizes) for n, f in FAULTS.items()]
    (folder / "prove.ys").write_text("".join([CUT_OPEN, *problems, SOLVE]))
    searches = [f"read_aiger {name}.aig; strash; bmc3 -F {bound}; write_status {name}.txt" for name in FAULTS]
    (folder / "solve.abc").write_text("\n".join(["backup", *searches, "restore", ""]))
    find_yosys().run(["-q", "-s", "prove.ys"], folder, "Proving")
    return {name: (folder / f"{name}.txt").read_text().split() for name in FAULTS}


def test_no_transfer_is_lost_repeated_or_changed(verdicts, bound):
    assert verdicts["none"][:2] == ["snl_UNK", str(bound - 1)]


@pytest.mark.parametrize("fault", list(FAULTS)[1:])
def test_the_proof_finds_a_planted_fault(verdicts, fault):
    assert verdicts[fault][0] == "snl_SAT"
