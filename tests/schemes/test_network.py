"""The options and timing of `network`."""

import pytest

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.schemes import parse_scheme
from pfgen.schemes.network import Network


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        ("network:degree=1", {}, "connected graph needs 2"),
        ("network:degree=2.5", {}, "whole number or log"),
        ("network:rule=best", {}, "greedy or stochastic or weighted"),
        ("network:degree=9", {"particles": 32}, "fewer lanes"),
        ("network:degree=257", {"particles": 65536}, "at most 256"),
    ],
)
def test_bad_options_name_the_cause_and_the_remedy(scheme, options, message):
    with pytest.raises(PfgenError, match=message):
        Design("linear", scheme=scheme, **options)


def test_a_bad_word_from_python_is_refused_too():
    with pytest.raises(PfgenError, match="nonsense"):
        Network(rule="nonsense")


@pytest.mark.parametrize(
    ("text", "bias"),
    [("network", "biased"), ("network:rule=greedy,degree=log", "biased"), ("network:rule=weighted", "unbiased")],
)
def test_options_round_trip_and_tell_their_bias(text, bias):
    scheme = parse_scheme(text)
    assert (str(scheme), scheme.bias_kind()) == (text, bias)


def test_a_degree_of_log_follows_the_particles():
    designs = [Design("linear", scheme="network:degree=log", particles=count) for count in (256, 300, 1024)]
    assert [design.scheme.neighbours(design.sizes) for design in designs] == [8, 9, 10]


@pytest.mark.parametrize("model", ["growth", "constant_velocity"])
@pytest.mark.parametrize("rule", ["greedy", "stochastic", "weighted"])
@pytest.mark.parametrize("lanes", [1, 4])
def test_the_period_is_one_pass(model, rule, lanes):
    assert Design(model, scheme=f"network:rule={rule}", lanes=lanes).cycles_per_step <= 1024 // lanes + 96
