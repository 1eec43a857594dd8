from pathlib import Path

import pytest

STEEP = """\
import pfgen as pf

class Steep(pf.Model):
    x = pf.State(-2, 16)
    y = pf.Observation(-8, 8)

    def start(self):
        return {"x": pf.Normal(0, 0.2)}

    def move(self):
        return {"x": pf.Normal(0.8 * self.x, 0.2)}

    def observe(self):
        brightness = pf.exp(self.x)
        return {"y": pf.Normal(brightness, 0.1)}
"""


@pytest.fixture
def walk(cli):
    assert cli("sample linear --steps 60 --seed 2 -o walk.csv").status == 0


@pytest.mark.usefixtures("walk")
def test_a_sound_design_passes(cli):
    result = cli("check linear walk.csv --json")
    assert (result.status, result.json["passed"], result.json["findings"]) == (0, True, [])


@pytest.mark.usefixtures("walk")
def test_a_state_that_saturates_is_named(cli):
    result = cli("check linear walk.csv --set extent=16")
    assert result.status == 1
    assert "x saturated" in result.out
    assert "Widen the range of x" in result.out


@pytest.mark.usefixtures("walk")
def test_too_few_bits_are_found_and_the_advice_works(cli):
    result = cli("check linear walk.csv --bits 8")
    assert result.status == 1
    assert "more than Monte Carlo noise" in result.out
    assert "Use --bits 12" in result.out
    assert cli("check linear walk.csv --bits 12").status == 0


def test_the_expression_that_loses_resolution_is_named(cli):
    Path("steep.py").write_text(STEEP)
    cli("sample steep.py --steps 30 -o steep.csv")
    result = cli("check steep.py steep.csv")
    assert result.status == 1
    assert "the exp at steep.py:14. Narrow the range of x" in result.out
    Path("steep.py").write_text(STEEP.replace("-2, 16", "-2, 2"))
    assert cli("check steep.py steep.csv").status == 0


@pytest.mark.usefixtures("walk")
def test_one_run_is_refused(cli):
    result = cli("check linear walk.csv --runs 1")
    assert (result.status, "--runs" in result.err) == (2, True)
