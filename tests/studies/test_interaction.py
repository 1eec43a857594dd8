import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import pfgen as pf
from pfgen.schemes import SCHEMES
from pfgen.studies.interaction import interaction_matrix, miniature, selector

COUNT = 32
REPEATS = 500
UNBIASED = [
    *((name, 1) for name, scheme in SCHEMES.items() if scheme().bias_kind() == "unbiased"),
    ("systematic", 4),
    ("network:rule=weighted", 1),
    ("network:rule=weighted", 4),
    ("disturbance:keep=systematic", 1),
]
BIASED = [name for name, scheme in SCHEMES.items() if scheme().bias_kind() == "biased"] + ["network:rule=greedy"]
SPREAD = np.linspace(-3, 2, COUNT).tolist()


def worst_bias(scheme, lanes, log_weights):
    """The largest gap between a parent's share of the weight and its offspring's mean share, in standard errors."""
    select = selector(pf.Design("linear", scheme=scheme, particles=COUNT, lanes=lanes))
    shares = np.array([np.bincount(*select(np.array(log_weights)), minlength=COUNT) for _ in range(REPEATS)])
    due = np.exp(log_weights) / np.exp(log_weights).sum()
    # A parent that is seldom chosen shows little spread, so allow for a few children more or less in all the repeats.
    error = shares.std(axis=0) / np.sqrt(REPEATS) + max(8 / COUNT, due.max()) / REPEATS
    return (abs(shares.mean(axis=0) - due) / error).max()


@pytest.mark.parametrize(("scheme", "lanes"), UNBIASED)
@given(st.lists(st.floats(-6, 2), min_size=COUNT, max_size=COUNT))
@example(SPREAD)
@settings(max_examples=5, phases=[Phase.explicit, Phase.generate])
def test_expected_offspring_weight_is_proportional_to_parent_weight(scheme, lanes, log_weights):
    assert pf.Design("linear", scheme=scheme).scheme.bias_kind() == "unbiased"
    assert worst_bias(scheme, lanes, log_weights) < 5


@pytest.mark.parametrize("scheme", BIASED)
def test_the_same_measure_catches_each_biased_scheme(scheme):
    assert worst_bias(scheme, 1, SPREAD) > 6


def matrix(scheme):
    return interaction_matrix(pf.Design("linear", scheme=scheme, particles=64, lanes=1), steps=150)


def test_a_network_slot_meets_only_itself_and_its_neighbours():
    meets = matrix("network:degree=3") > 0
    assert meets.diagonal().all()
    assert set(meets.sum(axis=0)) == set(meets.sum(axis=1)) == {3}


def test_systematic_keeps_near_the_diagonal_and_multinomial_does_not():
    distance = abs(np.subtract.outer(np.arange(64), np.arange(64)))
    assert (matrix("systematic") * distance).sum() / 64 < 5
    assert (matrix("multinomial") * distance).sum() / 64 == pytest.approx(64 / 3, rel=0.1)


def test_a_miniature_is_as_small_as_the_options_allow():
    assert miniature(pf.Design("linear")).particles == 128
    assert miniature(pf.Design("linear", scheme="network:degree=50")).particles == 256
    with pytest.raises(pf.PfgenError, match="leave out --interactions"):
        miniature(pf.Design("linear", scheme="network:degree=40", particles=4096, lanes=32))
