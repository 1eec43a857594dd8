from pathlib import Path

import pfgen
from pfgen.api import demo


def test_the_demo_sets_the_default_core_beside_the_4_pe_one():
    default, iimh = demo._designs()
    assert default == pfgen.Design("growth")
    assert iimh == default.replace(scheme="iimh", lanes=4)


def test_the_demo_says_where_its_files_are(cli, monkeypatch):
    """On one small core; `./run bench tools demo` runs it at full size."""
    monkeypatch.setattr(demo, "_designs", lambda: [pfgen.Design("linear", particles=16, lanes=1, outputs="mean")])
    status, out, _ = cli("demo --simulator icarus -o", "my démo")
    assert status == 0
    figures = dict(line.rsplit(maxsplit=1) for line in out.split("\n\n")[1].splitlines())
    assert figures["Mismatches with golden"] == "0"
    assert float(figures["RMSE of x"]) < 2
    places = dict(line.split(maxsplit=1) for line in out.splitlines() if "my démo" in line)
    assert places.keys() == {"Log", "Verilog", "Estimates", "Plot", "Report"}
    assert all(Path(place).stat().st_size for place in places.values())
    assert figures["LUTs"] in Path(places["Report"]).read_text("utf-8")
