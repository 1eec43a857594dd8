from pathlib import Path

import pytest

from pfgen.golden.exact.filter import GoldenFilter

SMALL = "linear --particles 32 --lanes 2 --simulator icarus"


def test_verify_checks_the_first_rows_of_a_log(cli):
    Path("log.csv").write_text("y\n1\n2\n3\n")
    outcome = cli(f"verify {SMALL} log.csv --steps 2 --json")
    assert (outcome.status, outcome.err) == (0, "")
    assert (outcome.json["steps"], outcome.json["mismatches"]) == (2, 0)
    assert 16 < outcome.json["cycles_per_step"] < outcome.json["latency_cycles"]


@pytest.mark.parametrize("command", ["verify", "run --engine rtl"])
def test_a_mismatch_is_status_1(cli, monkeypatch, command):
    honest = GoldenFilter.step_packet
    monkeypatch.setattr(GoldenFilter, "step_packet", lambda self, transfers: honest(self, transfers) ^ 1)
    Path("log.csv").write_text("y\n1\n2\n")
    outcome = cli(f"{command} {SMALL} log.csv --json")
    assert (outcome.status, outcome.json["mismatches"]) == (1, 2)
    assert [mismatch["step"] for mismatch in outcome.json["first_mismatches"]] == [1, 2]
