"""A few of the benchmark's models, and the exact filters that judge them."""

import re

import numpy as np
import pytest
from scipy import stats

SWITCHED = 196
"""A model that compares an input with the top of its range."""


@pytest.mark.parametrize("seed", [*range(14), SWITCHED])
def test_a_model_of_each_family_is_right_and_not_warned_of(exact_models, seed):
    case = exact_models.draw_case(seed)
    for engine in ("float", "golden"):
        outcome = exact_models.trial.attempt(case, case.source, engine, None)
        assert outcome.verdict == "right", (engine, outcome)


@pytest.mark.slow_cases("5", "9")
@pytest.mark.parametrize("seed", [0, 5, 9])
def test_too_few_bits_are_warned_of_and_each_remedy_makes_the_model_right(exact_models, seed):
    case = exact_models.draw_case(seed)
    assert exact_models.trial.attempt(case, case.source, "golden", 8).verdict == "wrong, and warned"
    assert set(exact_models.trial.remedies(case, 8).values()) == {"right"}


def test_a_rounding_that_carries_particles_across_a_constraint_is_warned_of(exact_models):
    case = exact_models.draw_case(13)
    (warning,) = exact_models.trial.attempt(case, case.source, "golden", 17).warnings
    assert re.search(r"log_likelihood is off by about [\d.]+, as x is stored in steps of 0.125", warning)


def test_thousands_of_readings_that_are_each_rounded_a_little_are_warned_of(exact_models):
    case = exact_models.draw_case(49)
    outcome = exact_models.trial.attempt(case, case.source, "golden", None)
    # The error is near the limit, so Monte Carlo noise decides whether one run counts as wrong.
    assert "log_likelihood is off" in outcome.warnings[0] and "as y is sent in steps of 8" in outcome.warnings[0]


def test_the_kalman_and_the_grid_filter_agree_with_each_other_and_with_the_joint_density(exact_models):
    answers, readings = exact_models.answers, np.array([0.3, np.nan, -1.2, 2.0])
    step = answers.LinearStep(np.eye(1), np.zeros(1), np.eye(1) / 4, np.eye(1), np.array([0.7]))
    means, covariances, totals = answers.kalman(np.zeros(1), np.eye(1), [step] * 4, readings[:, None])

    grid = np.linspace(-9, 9, 401)
    posteriors, grid_totals = answers.forward(
        stats.norm.pdf(grid), answers.grid_transition(grid, grid, 0.5), stats.norm(grid, 0.7).logpdf, readings
    )
    assert np.array(answers.moments(posteriors, grid)) == pytest.approx(
        np.array([means[:, 0], covariances[:, 0, 0] ** 0.5])
    )
    assert grid_totals == pytest.approx(totals)
    seen = np.array([1, 3, 4])
    joint = stats.multivariate_normal(cov=1 + np.minimum.outer(seen, seen) / 4 + 0.49 * np.eye(3))
    assert totals.sum() == pytest.approx(joint.logpdf(readings[seen - 1]))
