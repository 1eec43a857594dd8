import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pfgen.design import Design
from pfgen.hdl.lib.rom import Rom
from pfgen.hdl.verilog.export import convert, verilog


@pytest.fixture(scope="module")
def text():
    return verilog(Design("growth", particles=32, lanes=2), "tracker")


def test_every_module_has_the_cores_name_and_no_escape(text):
    names = re.findall(r"^module (\S+?) ?\(", text, flags=re.MULTILINE)
    assert len(set(names)) == len(names) > 10
    assert all(re.fullmatch(r"tracker(__\w+)?", name) for name in names)


def test_the_top_has_only_axi_ports(text):
    ports = re.search(r"^module tracker\((.*?)\);", text, flags=re.MULTILINE | re.DOTALL)[1]
    streams = {f"{side}_axis_t{signal}" for side in "sm" for signal in ("valid", "ready", "data", "last")}
    assert set(re.findall(r"\w+", ports)) == {"aclk", "aresetn", *streams}


def test_the_text_needs_no_file_and_names_none(text):
    assert "$readmem" not in text
    assert ".py" not in text
    assert str(Path.cwd()) not in text


def test_another_process_writes_the_same_bytes(text, tmp_path):
    script = (
        "from pfgen.design import Design; from pfgen.hdl.verilog.export import verilog;"
        "print(verilog(Design('growth', particles=32, lanes=2), 'tracker'), end='')"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "7", "AMARANTH_USE_YOSYS": "system"}
    other = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert other.stdout == text, other.stderr


def test_a_large_memorys_contents_come_in_short_blocks():
    text = convert(Rom(np.arange(4096)), "large")
    blocks = re.findall(r"initial begin\n(.*?)  end\n", text, flags=re.DOTALL)
    assert max(block.count("\n") for block in blocks) == 128
    assert [int(word, 16) for word in re.findall(r"\] = 12'h(\w+);", "".join(blocks))] == list(range(4096))


def test_a_yosys_that_cannot_start_is_explained(tmp_path):
    command = f"ulimit -v 4000000; '{sys.executable}' -m pfgen generate linear --particles 16 --lanes 1 -o core"
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 1
    assert "raise `ulimit -v`" in result.stderr
    assert "Traceback" not in result.stderr
    assert not (tmp_path / "core").exists()
