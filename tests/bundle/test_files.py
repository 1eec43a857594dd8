"""The bundle as its user meets it: in a folder of its own, with tools that know nothing of Python."""

import re
import sys
from pathlib import Path

import pytest

import pfgen as pf
from pfgen.bundle.files import bundle_files
from pfgen.cli.main import main
from pfgen.interface.ports import ports
from pfgen.interface.registers import RegisterMap

NAMES = ["plain", "awkward", "camera", "dma", "beside", "scanner", "several"]


def simulate(shell, name, **options):
    """With the very command that the testbench gives."""
    return shell(re.search(r"iverilog .*", Path(f"{name}_tb.v").read_text("utf-8"))[0], **options)


@pytest.mark.slow_cases("scanner")
@pytest.mark.parametrize("name", NAMES)
def test_the_testbench_passes(bundle, shell, name):
    bundle(name)
    assert f"PASS: {name} gave all 16 estimates" in simulate(shell, name)


@pytest.mark.parametrize("step", [1, 16])
def test_the_testbench_fails_if_one_expected_bit_is_changed(bundle, shell, step):
    bundle("plain")
    lines = Path("plain_expected.hex").read_text().splitlines()
    lines[step] = f"{int(lines[step], 16) ^ 1:X}"
    Path("plain_expected.hex").write_text("\n".join(lines))
    printed = simulate(shell, "plain", fails=True)
    assert f"FAIL: step {step} " in printed
    assert "PASS" not in printed


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("awkward_tb.v", "32'h50464701", "32'h50464700", "address 000 read as"),
        ("awkward_tb.v", "awkward_expected.hex", "elsewhere.hex", "must be in the working folder"),
        ("awkward_tb.v", ".s_axis_tvalid(s_axis_tvalid)", ".s_axis_tvalid(1'b0)", "hung"),
    ],
)
def test_the_testbench_names_other_faults(bundle, shell, file, old, new, cause):
    bundle("awkward")
    Path(file).write_text(Path(file).read_text("utf-8").replace(old, new), "utf-8")
    assert cause in simulate(shell, "awkward", fails=True)


def test_two_different_cores_in_one_design_both_pass(bundle, shell):
    bundle("plain", "awkward")
    # Each testbench would end the simulation for both.
    for bench in map(Path, ["plain_tb.v", "awkward_tb.v"]):
        bench.write_text(bench.read_text("utf-8").replace("$finish;", "both.passed = both.passed + 1;"), "utf-8")
    Path("both.v").write_text(
        "module both; integer passed = 0; plain_tb a(); awkward_tb b(); initial wait (passed == 2) $finish; endmodule"
    )
    printed = shell("iverilog -s both -o both both.v plain_tb.v plain.v awkward_tb.v awkward.v && vvp both")
    assert sorted(re.findall(r"PASS: (\w+)", printed)) == ["awkward", "plain"]


@pytest.mark.parametrize("name", NAMES)
def test_the_core_and_the_example_lint_clean_with_four_waivers(bundle, shell, name):
    bundle(name)
    # The example comes second, so it would show a waiver that outlived its file as well as need none.
    assert "Warning" not in shell(f"verilator --lint-only -Wall --language 1364-2005 {name}.v {name}_example.v")
    waived = re.findall(r"^// verilator lint_off (\w+)", Path(f"{name}.v").read_text("utf-8"), re.MULTILINE)
    assert waived == ["DECLFILENAME", "PROCASSINIT", "UNUSEDSIGNAL", "WIDTHEXPAND"]


def test_the_example_puts_each_field_in_its_place(bundle, shell, designs):
    bundle("awkward")
    design = designs["awkward"]
    row = {"int": -0.5, "M_PI": 2.5, "Δ": 0.25, "Valid": 3.0}
    codes = design.input_packet.unpack(design.encode(row)[0])
    ports_in = dict(zip(["int_", "M_PI_", "Delta", "valid_2", "Valid_3", "present"], codes.values(), strict=True))
    Path("top.v").write_text(f"""
        module top;
            reg clock = 0;
            always #5 clock = !clock;
            awkward_example e(.aclk(clock), .aresetn(1'b1), .in_valid(1'b1), .out_ready(1'b1), .s_axi_awvalid(1'b0),
                .s_axi_wvalid(1'b0), .s_axi_arvalid(1'b0), {", ".join(f".in_{p}({c})" for p, c in ports_in.items())});
            always @(posedge e.out_valid) #1 begin $display("got %0d %0d", e.out_theta, e.out_reg_); $finish; end
        endmodule""")
    printed = shell("iverilog -s top -o top top.v awkward_example.v awkward.v && vvp top")
    estimates = pf.run(design, [{**row, "valid": None}]).estimates
    wanted = [design.output_packet[name].format.encode(estimates[name][0]) for name in ("θ", "reg")]
    assert f"got {wanted[0]} {wanted[1]}\n" in printed


def test_fusesoc_runs_the_sim_target(bundle, shell, tmp_path):
    bundle("awkward")
    Path("fusesoc.conf").write_text(f"[main]\ncache_root = {tmp_path / 'cache'}\n")
    fusesoc = Path(sys.executable).with_name("fusesoc")
    assert "PASS: awkward" in shell(f"'{fusesoc}' --config fusesoc.conf --cores-root . run --target sim awkward")


@pytest.mark.parametrize("name", ["plain", "awkward", "beside"])
def test_ports_are_whole_bytes_with_interface_attributes(bundle, designs, name):
    bundle(name)
    top = re.search(rf"^module {name}\(.*?^endmodule", Path(f"{name}.v").read_text("utf-8"), re.MULTILINE | re.DOTALL)[
        0
    ]
    declared = re.findall(r'X_INTERFACE_INFO = "(.*)" \*\)\n(?:.*\*\)\n)?  (input|output) (?:\[(\d+):0\] )?(\w+);', top)
    found = {port: (direction == "input", int(high or 0) + 1) for _, direction, high, port in declared}
    assert found == {port.name: (port.is_input, port.width) for port in ports(designs[name])}
    assert found["s_axis_tdata"][1] % 8 == found["m_axis_tdata"][1] % 8 == 0
    assert ("xilinx.com:interface:axis:1.0 m_axis TREADY", "input", "", "m_axis_tready") in declared
    assert ("s_axi_awaddr" in found) == (name != "plain")
    assert ("irq" in found) == ("s_axis_tkeep" in found) == (name == "beside")


def test_without_the_option_no_register_logic_is_built(bundle):
    bundle("plain", "awkward", "beside")
    for word in ("s_axi_", "register_file", "snapshot", "supervisor"):
        assert word in Path("awkward.v").read_text("utf-8")
        assert word not in Path("plain.v").read_text("utf-8")
    for word in ("mailbox", "stream_adapter"):
        assert word in Path("beside.v").read_text("utf-8")
        assert word not in Path("awkward.v").read_text("utf-8") + Path("plain.v").read_text("utf-8")


def test_the_header_and_the_datasheet_give_the_design(bundle, designs):
    bundle("awkward")
    design = designs["awkward"]
    header = Path("awkward.v").read_text("utf-8").partition("`timescale")[0]
    sheet = Path("awkward.md").read_text("utf-8")
    for text in (header, sheet):
        for fact in (f"pfgen {pf.__version__}", design.digest[:8], "--scheme iimh", "--seed 5", "--control axi-lite"):
            assert fact in text
    assert all(line.startswith("//") for line in header.split("\n") if line)
    assert re.search(r"41:24 +reg +signed +2\^-14 ", header)
    assert f"| Period | {design.cycles_per_step} |" in sheet
    assert f"| Latency | {design.latency_cycles} |" in sheet
    assert "\\| \\<b\\> {{ 1 / 0 }}" in sheet
    for register in RegisterMap(design):
        assert f"| 0x{register.address:03X} | `{register.name}` |" in sheet


def test_the_datasheet_records_the_verdict_on_precision(designs):
    sheet = bundle_files(designs["plain"], "t", "", [], "It falls short on <x>.\nRaise --bits.")["t.md"]
    assert "## Precision\n\nIt falls short on \\<x\\>.\n\nRaise --bits.\n\n## Timing" in sheet


def test_the_constraint_is_tcl_that_makes_one_clock(bundle, shell):
    bundle("plain")
    script = "proc get_ports {name} {return $name}; proc create_clock {args} {puts $args}; source plain.sdc"
    assert shell("tclsh", input=script) == "-name aclk -period 10.000 aclk\n"


def test_its_design_file_gives_the_same_bytes_in_another_process_and_folder(bundle, shell, tmp_path):
    bundle("plain")
    shell(f"PYTHONHASHSEED=3 '{sys.executable}' -m pfgen generate linear --design plain.toml --name plain -o 'é b'")
    files = sorted(Path("é b").glob("plain*"))
    assert len(files) == 13
    for file in files:
        assert file.read_bytes() == Path(file.name).read_bytes()
        assert not re.search(r"(?<![\w*/)])/[a-z]+/|\.py\b", file.read_text("utf-8"))


def test_a_design_file_that_is_an_input_is_never_changed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = ["generate", "linear", "--name", "a", "-o", "."]
    assert main([*command, "--particles", "16", "--lanes", "1", "--outputs", "mean"]) == 0
    before = Path("a.v").read_bytes()
    edited = Path("a.toml").read_text().replace("seed = 0", "seed = 1  # mine")
    Path("a.toml").write_text(edited)

    assert main([*command, "--design", "a.toml", "--seed", "2"]) == 2
    assert "would overwrite the input a.toml" in capsys.readouterr().err
    assert Path("a.v").read_bytes() == before

    assert main([*command, "--design", "a.toml"]) == 0
    assert Path("a.v").read_bytes() != before
    assert Path("a.toml").read_text() == edited
