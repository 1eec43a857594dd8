import re
from pathlib import Path

import pytest

from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.schemes import systematic

MODEL = """\
import pfgen as pf

class Model(pf.Model):
    x = {state}
    y = pf.Observation(-8, 8)

    def start(self):
        return {{"x": {start}}}

    def move(self):
        return {{"x": {move}}}

    def observe(self):
        return {{"y": {observe}}}

    def derive(self):
        return {derive}
"""
PLAIN = {
    "state": "pf.State(-8, 8)",
    "start": "pf.Normal(0, 0.5)",
    "move": "pf.Normal(0.9 * self.x, 0.3)",
    "observe": "pf.Normal(self.x, 0.5)",
    "derive": "{}",
}


def write_model(**changes):
    Path("model.py").write_text(MODEL.format(**PLAIN | changes))


@pytest.fixture
def walk(cli):
    write_model()
    assert cli("sample model.py --steps 50 --seed 2 -o walk.csv").status == 0


@pytest.mark.usefixtures("walk")
def test_a_sound_design_passes_in_every_column(cli):
    write_model(derive='{"level": pf.exp(self.x)}')
    result = cli("check model.py walk.csv --outputs mean,heaviest --json")
    assert (result.status, result.json["passed"], result.json["findings"]) == (0, True, [])
    assert list(result.json["gaps"]) == ["x", "x_sd", "level", "x_heaviest", "ess", "log_likelihood"]


@pytest.mark.parametrize(
    "changes",
    [
        {"observe": "pf.Uniform(self.x - 0.5, self.x + 0.5)"},
        {
            "state": "pf.Mode(2)",
            "start": "pf.Categorical([0.5, 0.5])",
            "move": "pf.Transition([[0.98, 0.02], [0.05, 0.95]], self.x)",
        },
        {"state": "pf.State(-50, 50)", "observe": "pf.Normal(0, pf.exp(self.x / 2))"},
    ],
    ids=["uniform", "mode", "wide volatility"],
)
def test_a_right_model_with_jumps_or_a_generous_range_passes(cli, changes):
    write_model(**changes)
    cli("sample model.py --steps 60 -o log.csv")
    result = cli("check model.py log.csv")
    assert result.status == 0, result.out


@pytest.mark.usefixtures("walk")
def test_a_state_that_saturates_is_named_and_the_wider_range_works(cli):
    write_model(state="pf.State(-0.5, 0.5)")
    result = cli("check model.py walk.csv")
    assert (result.status, "x saturated" in result.out) == (1, True)
    write_model(state="pf.State" + re.search(r"Widen the range of x to (\(.*\))", result.out)[1])
    assert cli("check model.py walk.csv").status == 0


@pytest.mark.usefixtures("walk")
def test_too_few_bits_are_found_and_both_remedies_work(cli):
    write_model(state="pf.State(-200, 200)")
    result = cli("check model.py walk.csv --bits 8")
    assert result.status == 1
    assert "more than Monte Carlo noise" in result.out
    bits = re.search(r"Use (--bits \d+), or leave out --bits", result.out)[1]
    assert [cli(f"check model.py walk.csv {option}").status for option in (bits, "")] == [0, 0]


@pytest.mark.usefixtures("walk")
def test_a_coarse_resolution_is_named_and_a_finer_one_works(cli):
    write_model(state="pf.State(-8, 8, resolution=1)")
    result = cli("check model.py walk.csv --json").json
    assert [(finding["kind"], finding["subject"]) for finding in result["findings"]][:1] == [("resolution", "x")]
    write_model(state=f"pf.State(-8, 8, {re.fullmatch(r'Declare x with (.*)[.]', result['remedy'])[1]})")
    assert cli("check model.py walk.csv").status == 0


def test_it_fails_when_every_step_is_lost_but_not_for_one_outlier(cli):
    write_model(observe="pf.Normal(self.x, 0.1)")
    Path("off.csv").write_text("y\n" + "7.9\n" * 3)
    Path("spike.csv").write_text("y\n" + "0\n" * 5 + "7.9\n" + "0\n" * 5)
    off, spike = cli("check model.py off.csv"), cli("check model.py spike.csv --json")
    assert (off.status, spike.status, spike.json["lost_steps"]) == (1, 0, 1)
    assert "3 of 3 observed steps were lost" in off.out
    assert "precision is not the cause" in off.out


@pytest.mark.usefixtures("walk")
@pytest.mark.parametrize(("column", "error"), [("x_sd", 0.04), ("level", 0.1), ("log_likelihood", 0.04)])
def test_a_small_steady_error_in_any_column_is_found_and_no_false_remedy_is_given(cli, monkeypatch, column, error):
    honest = GoldenFilter.step

    def biased(self, values):
        estimate = honest(self, values)
        estimate.values[column] += error
        return estimate

    monkeypatch.setattr(GoldenFilter, "step", biased)
    write_model(derive='{"level": 1 * self.x}')
    result = cli("check model.py walk.csv --json --runs 2")
    assert (result.status, result.json["remedy"]) == (1, "")
    assert re.match(f"(The summed )?{column} is off by", result.json["findings"][0]["message"])


@pytest.mark.usefixtures("walk")
def test_a_fault_in_the_resampler_is_not_blamed_on_the_model(cli, monkeypatch):
    def keep_all(self, weighted, totals):
        self.states = weighted.states

    monkeypatch.setattr(systematic.Golden, "select", keep_all)
    result = cli("check model.py walk.csv --steps 20 --json")
    assert (result.status, [finding["kind"] for finding in result.json["findings"]]) == (1, ["disagreement"])


def test_states_that_could_be_marginalised_are_pointed_out(cli):
    cli("sample constant_velocity --steps 5 -o log.csv")
    assert "--marginalise vx,vy" in cli("check constant_velocity log.csv").out
    result = cli("check constant_velocity log.csv --marginalise vx,vy --json")
    assert (result.status, result.json["marginalisable"]) == (0, [])


@pytest.mark.usefixtures("walk")
def test_one_run_is_refused(cli):
    result = cli("check linear walk.csv --runs 1")
    assert (result.status, "--runs" in result.err) == (2, True)
