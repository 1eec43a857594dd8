import pytest

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.schemes import parse_scheme
from pfgen.schemes.disturbance import Disturbance
from pfgen.schemes.network import Network
from pfgen.schemes.split import Split


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        ("network:degree=1", {}, "connected graph needs 2"),
        ("network:degree=2.5", {}, "whole number or log"),
        ("network:rule=best", {}, "greedy or stochastic or weighted"),
        ("network:degree=9", {"particles": 32}, "fewer lanes"),
        ("network:degree=257", {"particles": 65536}, "at most 256"),
        ("split", {"lanes": 2}, "lane"),
        ("disturbance:children=0", {}, "from 1 to 64, or auto"),
        ("disturbance:children=auto,max_children=1", {}, "max_children is 1"),
        ("disturbance:max_children=3", {}, "only children=auto"),
        ("disturbance:children=17", {"particles": 65536}, "children to 16"),
    ],
)
def test_bad_options_name_the_remedy(scheme, options, message):
    with pytest.raises(PfgenError, match=message):
        Design("linear", scheme=scheme, **options)


@pytest.mark.parametrize(("kind", "option"), [(Network, "rule"), (Split, "weights"), (Disturbance, "keep")])
def test_a_bad_word_from_python_is_refused_too(kind, option):
    with pytest.raises(PfgenError, match="nonsense"):
        kind(**{option: "nonsense"})


@pytest.mark.parametrize(
    ("text", "bias"),
    [
        ("network", "biased"),
        ("network:rule=greedy,degree=log", "biased"),
        ("network:rule=weighted", "unbiased"),
        ("split", "consistent"),
        ("split:weights=inherited", "biased"),
        ("disturbance:children=auto,max_children=3", "biased"),
        ("disturbance:keep=systematic", "unbiased"),
    ],
)
def test_options_round_trip_and_tell_their_bias(text, bias):
    scheme = parse_scheme(text)
    assert (str(scheme), scheme.bias_kind()) == (text, bias)


def test_a_degree_of_log_follows_the_particles():
    designs = [Design("linear", scheme="network:degree=log", particles=count) for count in (256, 300, 1024)]
    assert [design.scheme.neighbours(design.sizes) for design in designs] == [8, 9, 10]


def test_inherited_weights_have_no_hardware():
    with pytest.raises(PfgenError, match="systematic"):
        _ = Design("linear", scheme="split:weights=inherited").cycles_per_step


@pytest.mark.parametrize("model", ["growth", "constant_velocity"])
@pytest.mark.parametrize(
    ("scheme", "lanes", "most"),
    [
        *(
            (f"network:rule={rule}", lanes, 1024 // lanes + 96)
            for rule in ("greedy", "stochastic", "weighted")
            for lanes in (1, 4)
        ),
        ("split", 1, 3 * 1024 + 128),
        *((f"disturbance:children={children}", 1, 3 * children * 1024 + 128) for children in (1, 3, 4)),
        ("disturbance:keep=systematic", 1, 3 * 4 * 1024 + 128),
        ("disturbance:children=auto", 1, 3 * 8 * 1024 + 128),
    ],
)
def test_periods_meet_their_targets(model, scheme, lanes, most):
    """tests/sim/test_parallel_schemes.py shows that the hardware takes the stated clocks."""
    assert Design(model, scheme=scheme, lanes=lanes).cycles_per_step <= most
