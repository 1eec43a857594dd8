import json

import pfgen
from pfgen.cli.main import main


def test_a_fit_writes_a_design_file_and_resumes_on_other_workers(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PFGEN_CACHE", str(tmp_path / "cache"))
    log, output = tmp_path / "log.csv", tmp_path / "fitted.toml"
    pfgen.sample(pfgen.Design("linear", parameters={"q": 0.1, "r": 4}), 25, output=log)
    command = ["fit", "linear", str(log), "--fit", "r", "--set", "q=0.1", "--particles", "64", "--json"]

    assert main([*command, "--workers", "2", "-o", str(output)]) == 0
    first = json.loads(capsys.readouterr().out)
    low, high = first["intervals"]["r"]
    assert low < 4 < high
    saved = pfgen.load_design("linear", output)
    assert (saved.particles, saved.parameters["q"], saved.parameters["r"]) == (64, 0.1, first["parameters"]["r"])

    assert main([*command, "--workers", "1"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert (again["parameters"], again["log_likelihood"]) == (first["parameters"], first["log_likelihood"])
    assert first["resumed_runs"] == 0 < again["resumed_runs"] == again["runs"]


def test_the_design_file_may_not_replace_the_log(tmp_path, capsys):
    log = tmp_path / "log.csv"
    log.write_text("y\n1\n")
    assert main(["fit", "linear", str(log), "--fit", "r", "-o", str(log)]) == 2
    assert "error" in capsys.readouterr().err
    assert log.read_text() == "y\n1\n"
