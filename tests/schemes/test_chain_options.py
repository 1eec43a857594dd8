"""The options of imh and iimh."""

import pytest

from pfgen import Design
from pfgen.errors import PfgenError
from pfgen.schemes import parse_scheme


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "iimh:t1=0.5,t2=1"}, "out of order: t2=1 is above t1=0.5"),
        ({"scheme": "iimh:t2=-1"}, "t2 is -1.*0 or more"),
        ({"scheme": "iimh:burn_in=-1"}, "burn_in is -1.*from 0"),
        ({"scheme": "iimh", "particles": 1022}, "multiple of"),
        ({"scheme": "imh:burn_in=1000000"}, "burn_in is 1000000"),
        ({"scheme": "imh:max_proposals=512"}, r"max_proposals is 512.*particle count \(1,024\)"),
        ({"scheme": "imh:max_proposals=2047"}, r"multiple of the lanes \(4\)"),
        ({"scheme": "imh:replicas=0"}, "replicas is 0.*or auto"),
        ({"scheme": "imh:replicas=many"}, "whole number or auto"),
    ],
)
def test_bad_options_name_the_cause_and_the_remedy(options, message):
    with pytest.raises(PfgenError, match=message):
        Design("linear", **options)


@pytest.mark.parametrize("text", ["imh", "imh:burn_in=0,max_proposals=4096,replicas=auto", "iimh:t1=1.5,t2=0.0"])
def test_options_print_as_they_parse(text):
    assert str(parse_scheme(text)) == text


def test_threshold_factors_are_logarithms():
    assert parse_scheme("iimh").log_factors == (0, -64)
    assert parse_scheme("iimh:t1=4,t2=0").log_factors == (128, -32768)


@pytest.mark.parametrize(("replicas", "interval", "copies"), [(1, 4, 1), (2, 4, 2), (8, 4, 4), ("auto", 4, 4)])
def test_replicas_stop_at_the_discriminators_pace(replicas, interval, copies):
    assert parse_scheme(f"imh:replicas={replicas}").copies(interval) == copies
