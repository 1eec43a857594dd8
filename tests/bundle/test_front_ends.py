"""Every scheme's bundle, as other tools read it. benchmarks/netlists.py runs each under Verilator too."""

import re

import pyslang
import pytest

import pfgen as pf
from pfgen.hdl.verilog.export import verilog
from pfgen.schemes import hardware_schemes

OPTIONS = {"network": {"particles": 32, "lanes": 2}, "disturbance": {"particles": 64}}
AXI_SIGNALS = {"s_axis": "axis", "m_axis": "axis", "s_axi": "aximm"}


def slang_errors(*files):
    compilation = pyslang.ast.Compilation()
    for file in files:
        compilation.addSyntaxTree(pyslang.syntax.SyntaxTree.fromFile(str(file)))
    errors = [found for found in compilation.getAllDiagnostics() if found.isError()]
    return pyslang.DiagnosticEngine.reportAll(compilation.sourceManager, errors)


@pytest.mark.slow_cases("network", "split", "disturbance")
@pytest.mark.parametrize("scheme", hardware_schemes())
def test_each_scheme_passes_under_both_standards_and_parses_clean(scheme, tmp_path, shell):
    options = {"particles": 16, "lanes": 1} | OPTIONS.get(scheme, {})
    pf.generate(pf.Design("linear", scheme=scheme, outputs="mean", **options), tmp_path, name="tiny")
    for standard in ("2005", "2012"):
        assert "PASS" in shell(f"iverilog -g{standard} -o tb tiny_tb.v tiny.v && vvp tb", cwd=tmp_path)
    assert "Warning" not in shell("verilator --lint-only -Wall tiny.v", cwd=tmp_path)
    assert slang_errors(tmp_path / "tiny.v", tmp_path / "tiny_tb.v", tmp_path / "tiny_example.v") == ""


def test_slang_finds_a_mistake(tmp_path):
    (tmp_path / "bad.v").write_text("module bad(output y); assign y = undeclared; endmodule")
    assert "undeclared" in slang_errors(tmp_path / "bad.v")


@pytest.mark.parametrize("options", [{}, {"control": "axi-lite"}, {"control": "cpu", "stream_bytes": 4}])
def test_each_port_has_its_own_vivado_label_and_no_other_wire_has_one(options):
    text = verilog(pf.Design("linear", particles=16, lanes=1, outputs="mean", **options), "tiny")
    wanted = {
        "aclk": "xilinx.com:signal:clock:1.0 aclk CLK",
        "aresetn": "xilinx.com:signal:reset:1.0 aresetn RST",
        "irq": "xilinx.com:signal:interrupt:1.0 irq INTERRUPT",
    }
    names = re.findall(r"\w+", re.search(r"^module tiny\((.*?)\);", text, re.MULTILINE | re.DOTALL)[1])
    for name in set(names) - set(wanted):
        bus, signal = name.rsplit("_", 1)
        wanted[name] = f"xilinx.com:interface:{AXI_SIGNALS[bus]}:1.0 {bus} {signal.upper()}"
    labelled = re.findall(r'X_INTERFACE_INFO = "(.*)" \*\)\n(?:.*\*\)\n)*  (\w+) (?:.* )?(\S+) ?;', text)
    assert sorted((name, label) for label, _, name in labelled) == sorted((name, wanted[name]) for name in names)
    assert {kind for _, kind, _ in labelled} == {"input", "output"}
    assert text.count("X_INTERFACE_INFO") == len(names)


def test_no_file_invites_synplify_and_the_core_warns_of_it(generated):
    texts = {file.suffix: file.read_text("utf-8") for file in reversed(generated("plain"))}
    assert "Synplify is reported to ignore" in texts[".v"]
    assert not re.search("Diamond|Radiant", texts[".lpf"] + texts[".sdc"] + texts[".core"])
