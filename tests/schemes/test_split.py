"""The options and timing of `split`."""

import pytest

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.schemes import parse_scheme
from pfgen.schemes.split import Split


def test_lanes_are_refused():
    with pytest.raises(PfgenError, match="lane"):
        Design("linear", scheme="split", lanes=2)


def test_a_bad_word_from_python_is_refused_too():
    with pytest.raises(PfgenError, match="nonsense"):
        Split(weights="nonsense")


@pytest.mark.parametrize(("text", "bias"), [("split", "consistent"), ("split:weights=inherited", "biased")])
def test_options_round_trip_and_tell_their_bias(text, bias):
    scheme = parse_scheme(text)
    assert (str(scheme), scheme.bias_kind()) == (text, bias)


def test_inherited_weights_have_no_hardware():
    with pytest.raises(PfgenError, match="systematic"):
        _ = Design("linear", scheme="split:weights=inherited").cycles_per_step


@pytest.mark.parametrize("model", ["growth", "constant_velocity"])
def test_the_period_is_at_most_three_passes(model):
    assert Design(model, scheme="split").cycles_per_step <= 3 * 1024 + 128
