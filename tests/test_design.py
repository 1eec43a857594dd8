import math
import pickle

import pytest

import pfgen as pf
from pfgen.schemes import parse_scheme


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"particles": 8}, "from 16 to 65,536"),
        ({"particles": 10**9}, "from 16 to 65,536"),
        ({"particles": 100.5}, "whole number"),
        ({"particles": 1022}, "multiple of 4, such as 1024"),
        ({"particles": 16}, "at least 8"),
        ({"lanes": 3}, "one of 1, 2, 4"),
        ({"lanes": 4, "scheme": "split"}, "has no lanes"),
        ({"bits": 64}, "from 8 to 32"),
        ({"seed": -1}, "--seed"),
        ({"outputs": "mean,sdd"}, "Did you mean 'sd'"),
        ({"outputs": ""}, "Choose from: mean"),
        ({"control": "spi"}, "axi-lite"),
        ({"parameters": {"qq": 1}}, "Did you mean 'q'"),
        ({"parameters": {"q": math.nan}}, "finite number"),
        ({"parameters": {"q": -1}}, r"growth\.py:\d+: .*negative"),
        ({"parameters": {"q": 100}, "control": "axi-lite"}, "outside its tunable range"),
        ({"scheme": "sistematic"}, "Did you mean 'systematic'"),
        ({"scheme": "imh:burnin=3"}, "Did you mean 'burn_in'"),
        ({"scheme": "imh:burn_in=few"}, "whole number"),
        ({"scheme": "imh:burn_in=1,burn_in=2"}, "once"),
        ({"scheme": "iimh:t1=nan"}, "a number"),
    ],
)
def test_a_bad_option_is_named(options, words):
    with pytest.raises(pf.PfgenError, match=words):
        pf.Design("growth", **options)


def test_a_float_scheme_lists_those_with_hardware():
    with pytest.raises(pf.PfgenError, match="systematic, imh, iimh, network, split, disturbance"):
        _ = pf.Design("growth", scheme="residual").cycles_per_step


@pytest.mark.parametrize("text", ["systematic", "iimh:t1=1.5,burn_in=4", "disturbance:children=auto,keep=systematic"])
def test_a_scheme_prints_as_it_parses(text):
    assert str(parse_scheme(text)) == text


def test_a_design_is_a_frozen_value():
    design = pf.Design("growth", parameters={"q": 3})
    assert pickle.loads(pickle.dumps(design)) == design == pf.Design("growth", **design.options())
    assert len({design, design.replace(seed=1), design.replace(parameters={"r": 2}), design.replace(lanes=4)}) == 3
    assert design.replace(parameters={"r": 2}).parameters["q"] == 3
    with pytest.raises(AttributeError):
        design.lanes = 2


def test_a_reading_out_of_range_is_absent_and_an_input_is_an_error():
    design = pf.Design("range_odometry")
    step = {"distance": 1, "turn": 0.1}
    assert design.encode(step | {"range": 1e9}) == design.encode(step | {"range": math.inf}) == design.encode(step)
    assert design.encode(step | {"turn": 0.1 + math.tau}) == design.encode(step)
    with pytest.raises(pf.PfgenError, match="distance cannot be 5"):
        design.encode(step | {"distance": 5})
    with pytest.raises(pf.PfgenError, match="beacon_x is missing"):
        design.encode(step | {"range": 3})
