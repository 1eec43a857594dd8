"""Each command that reads a log takes several, with the options for their times."""

from pathlib import Path

import pytest

LAYOUTS = Path(__file__).parents[1] / "logs" / "layouts"
OPTIONS = "--particles 32 --time timestamp --time-unit us --column true_x=speed --json"


@pytest.mark.parametrize("command", ["run", "check", "compare --runs 2 --workers 1"])
def test_a_command_merges_its_logs(cli, command):
    outcome = cli(f"{command} linear {OPTIONS}", LAYOUTS / "wheel.csv", LAYOUTS / "fixes.csv")
    assert outcome.json["steps"] == 2


@pytest.mark.parametrize("command", ["verify", "explore --lanes 1 --bits 12 --scheme systematic", "fit --fit q"])
def test_the_slower_commands_pass_their_times_on_too(cli, command):
    outcome = cli(f"{command} linear {OPTIONS} --time-unit us,s", LAYOUTS / "wheel.csv", LAYOUTS / "fixes.csv")
    assert (outcome.status, "The times do not overlap" in outcome.err) == (2, True)
