"""The options and timing of `disturbance`."""

import pytest

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.schemes import parse_scheme
from pfgen.schemes.disturbance import Disturbance


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        ("disturbance:children=0", {}, "from 1 to 64, or auto"),
        ("disturbance:children=auto,max_children=1", {}, "max_children is 1"),
        ("disturbance:max_children=3", {}, "only children=auto"),
        ("disturbance:children=17", {"particles": 65536}, "children to 16"),
    ],
)
def test_bad_options_name_the_cause_and_the_remedy(scheme, options, message):
    with pytest.raises(PfgenError, match=message):
        Design("linear", scheme=scheme, **options)


def test_a_bad_word_from_python_is_refused_too():
    with pytest.raises(PfgenError, match="nonsense"):
        Disturbance(keep="nonsense")


@pytest.mark.parametrize(
    ("text", "bias"),
    [("disturbance:children=auto,max_children=3", "biased"), ("disturbance:keep=systematic", "unbiased")],
)
def test_options_round_trip_and_tell_their_bias(text, bias):
    scheme = parse_scheme(text)
    assert (str(scheme), scheme.bias_kind()) == (text, bias)


@pytest.mark.parametrize("model", ["growth", "constant_velocity"])
@pytest.mark.parametrize(
    ("options", "children"),
    [("children=1", 1), ("children=3", 3), ("children=4", 4), ("keep=systematic", 4), ("children=auto", 8)],
)
def test_the_period_is_at_most_three_passes_of_the_children(model, options, children):
    assert Design(model, scheme=f"disturbance:{options}").cycles_per_step <= 3 * children * 1024 + 128
