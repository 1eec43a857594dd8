import importlib
from pathlib import Path

import numpy as np
import pytest

ERRORS = np.random.default_rng(0).uniform(1, 3, 50)
NOISE = np.resize([1.2, 0.8], 50)


@pytest.fixture
def published(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    importlib.import_module("claims")
    return importlib.import_module("published")


@pytest.mark.parametrize(
    ("rule", "factor", "passed"),
    [
        ("lower", 0.9, True),
        ("lower", 1.02, False),
        ("lower", NOISE, None),
        ("matches", 1.02, True),
        ("matches", 1.1, False),
        ("falls_behind", 1.1, True),
        ("falls_behind", 1.02, False),
        ("falls_behind", 1.05 * NOISE, None),
    ],
)
def test_a_test_is_decided_only_by_a_whole_interval(published, rule, factor, passed):
    assert getattr(published.verdicts, rule)("", factor * ERRORS, ERRORS).passed is passed


@pytest.mark.parametrize(
    ("outcomes", "verdict"),
    [([True, True], "Holds"), ([True, None], "Holds in part"), ([False, None], "Does not hold"), ([None], "Undecided")],
)
def test_the_page_sums_up_each_verdict_and_keeps_its_sections(published, outcomes, verdict):
    Check, page = published.verdicts.Check, published.page
    claim = published.verdicts.Claim(
        "It flies", "Thrown.", [Check("", "", o) for o in outcomes], [Check("", "", False)]
    )
    sections = {title: page.section(title, "A paper.", [claim]) for title in ("One", "Two words")}
    assert f"| [Two words](#two-words) | It flies | {verdict} |" in page.page(sections)
    assert page.sections_of(page.page(sections)) == sections


def test_an_experiment_runs(published):
    from pfgen.studies.jobs.runner import Runner

    with Runner(workers=1, fresh=True) as runner:
        claim, _ = published.iimh.accuracy(published.bench.Bench(runner, effort=0.1))
    assert claim.verdict == "does not hold", "no filter beats the Kalman filter's RMSE by a quarter"
