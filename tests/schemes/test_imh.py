"""The options of `imh`."""

import pytest

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.schemes import parse_scheme


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        ("imh:burn_in=1000000", {}, "burn_in is 1000000"),
        ("imh:max_proposals=512", {}, r"max_proposals is 512.*particle count \(1,024\)"),
        ("imh:max_proposals=2047", {}, r"multiple of the lanes \(4\)"),
        ("imh:replicas=0", {}, "replicas is 0.*or auto"),
        ("imh:replicas=many", {}, "whole number or auto"),
    ],
)
def test_bad_options_name_the_cause_and_the_remedy(scheme, options, message):
    with pytest.raises(PfgenError, match=message):
        Design("linear", scheme=scheme, **options)


@pytest.mark.parametrize(
    ("text", "bias"), [("imh", "consistent"), ("imh:burn_in=0,max_proposals=4096,replicas=auto", "consistent")]
)
def test_options_round_trip_and_tell_their_bias(text, bias):
    scheme = parse_scheme(text)
    assert (str(scheme), scheme.bias_kind()) == (text, bias)


@pytest.mark.parametrize(("replicas", "interval", "copies"), [(1, 4, 1), (2, 4, 2), (8, 4, 4), ("auto", 4, 4)])
def test_replicas_stop_at_the_discriminators_pace(replicas, interval, copies):
    assert parse_scheme(f"imh:replicas={replicas}").copies(interval) == copies
