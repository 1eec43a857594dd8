"""The bundle's constraints and FuseSoC core, used as they say."""

import re
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

TOOLS = Path(sys.executable).parent
WIDER_THAN_ANY_PACKAGE = """
module plain(input aclk, input [299:0] a, output reg [299:0] y);
  always @(posedge aclk) y <= y ^ a;
endmodule
"""


def test_nextpnr_takes_the_lpf_by_the_commands_in_it(bundle, shell):
    bundle("plain")
    Path("plain.v").write_text(WIDER_THAN_ANY_PACKAGE)
    synthesise, route = re.findall(r"^#   (.*)", Path("plain.lpf").read_text(), re.MULTILINE)
    assert "PASS at 100.00 MHz" in shell(f"'{TOOLS}'/yowasp-{synthesise} && '{TOOLS}'/yowasp-{route}")


@pytest.mark.parametrize(
    ("target", "wanted"),
    [("synth", ["PFGEN_ECP5 True", "synth_ecp5", "plain.lpf"]), ("synth_vivado", ["xc7a100t", "read_xdc"])],
)
def test_fusesoc_sets_up_each_synthesis_target(bundle, shell, tmp_path, target, wanted):
    bundle("plain")
    Path("fusesoc.conf").write_text(f"[main]\ncache_root = {tmp_path / 'cache'}\n")
    run = f"run --setup --work-root work --target {target} ::plain:{version('pfgen')}"
    shell(f"'{TOOLS}/fusesoc' --config fusesoc.conf --cores-root . {run}")
    scripts = "".join(file.read_text() for file in Path("work").iterdir() if file.is_file())
    assert [words for words in wanted if words not in scripts] == []
    assert ("PFGEN_ECP5" in scripts) == (target == "synth")
