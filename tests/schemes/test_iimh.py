"""The options of `iimh`."""

import pytest

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.schemes import parse_scheme


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        ("iimh:t1=0.5,t2=1", {}, "out of order: t2=1 is above t1=0.5"),
        ("iimh:t2=-1", {}, "t2 is -1.*0 or more"),
        ("iimh:burn_in=-1", {}, "burn_in is -1.*from 0"),
        ("iimh", {"particles": 1022}, "multiple of"),
    ],
)
def test_bad_options_name_the_cause_and_the_remedy(scheme, options, message):
    with pytest.raises(PfgenError, match=message):
        Design("linear", scheme=scheme, **options)


@pytest.mark.parametrize(("text", "bias"), [("iimh", "biased"), ("iimh:t1=1.5,t2=0.0", "biased")])
def test_options_round_trip_and_tell_their_bias(text, bias):
    scheme = parse_scheme(text)
    assert (str(scheme), scheme.bias_kind()) == (text, bias)


def test_threshold_factors_are_logarithms():
    assert parse_scheme("iimh").log_factors == (0, -64)
    assert parse_scheme("iimh:t1=4,t2=0").log_factors == (128, -32768)
