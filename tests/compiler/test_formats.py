"""The formats that the compiler chooses, and what it makes of the values at their ends."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfgen as pf
from pfgen.compiler.number_formats import changed_fields
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.graph.port_formats import covering
from pfgen.graph.traced_model import Variable


def model(moved=lambda m: pf.Normal(m.x, 0.5), begins=0, noise=1.0, **declared):
    members = {
        "x": pf.State(-64, 64),
        "y": pf.Observation(-64, 64),
        "start": lambda m: {"x": begins},
        "move": lambda m: {"x": moved(m)},
        "observe": lambda m: {"y": pf.Normal(m.x, noise)},
    }
    return type("Model", (pf.Model,), members | declared)


def children(design, parents, **row):
    kernel, stored = GoldenKernel(design), design.datapath.states["x"]
    kernel.begin(design.encode(row))
    codes = np.rint((np.asarray(parents) - stored.offset) / stored.lsb).astype(np.int64)
    return stored.decode(kernel.propose(codes[None, None])[0].ravel())


@given(st.floats(-1e7, 1e7), st.floats(1e-3, 1e6), st.floats(1e-6, 0.1), st.booleans())
def test_a_covering_format_holds_its_range_with_no_bit_to_spare(low, span, share, holds_top):
    variable = Variable("x", low, low + span)
    found = covering(variable, span * share, holds_top=holds_top)
    assert found.lsb <= span * share * 1.001
    assert found.decode(found.lowest - 1) < variable.low
    assert found.decode(found.highest + 1 + (not holds_top)) > variable.high
    assert found.offset % found.lsb == 0
    assert 2 ** (found.width - 1) <= span / found.lsb + 1


def test_explicit_bits_are_the_stored_width_and_the_field_is_the_same_either_way():
    faint = model(lambda m: pf.Normal(m.x, 1e-4), begins=pf.Normal(0, 1))
    chosen, asked = (pf.Design(faint, bits=bits).datapath for bits in (None, 18))
    assert chosen.states["x"].lsb < 1e-4 / 3
    assert asked.states == asked.state_fields == chosen.state_fields
    assert asked.states["x"].width == 18


def test_a_resolution_far_from_zero_gets_an_offset_in_place_of_a_refusal():
    far = {"x": pf.State(1e7, 1e7 + 100, resolution=1e-3), "y": pf.Observation(1e7, 1e7 + 100)}
    field = pf.Design(model(begins=1e7 + 50, **far)).datapath.state_fields["x"]
    assert (field.lsb, field.width) == (2.0**-10, 17)
    assert field.decode(field.encode(1e7 + 12.5)) == 1e7 + 12.5


@pytest.mark.parametrize(("noise", "changes"), [(1.0, set()), (0.002, {"y"})])
def test_a_readings_field_changes_only_if_it_is_coarse_beside_its_noise(noise, changes):
    assert set(changed_fields(pf.Design(model(noise=noise)).system, 18, None)) == changes


def test_an_input_far_from_zero_is_refined():
    design = pf.Design(model(lambda m: pf.Normal(m.u - 5e6, 0.01), u=pf.Input(5e6 - 50, 5e6 + 50)), lanes=1)
    assert children(design, np.zeros(4096), u=5e6 + 1.234).mean() == pytest.approx(1.234, abs=0.001)


@pytest.mark.parametrize(
    ("test", "true", "false"),
    [
        (lambda u: u == 1, 1, 0.999),
        (lambda u: u >= 1, 1, 0.999),
        (lambda u: u == 0.1, 0.1, 0.1001),
        (lambda u: u <= 0.3, 0.3, 0.3001),
        (lambda u: 3 * u >= 2.1, 0.7, 0.6999),
        (lambda u: pf.floor(u) > 0.5, 1, 0.999),
    ],
)
def test_an_input_equals_the_constant_that_it_was_given_as(test, true, false):
    design = pf.Design(model(lambda m: pf.where(test(m.u), 1, -1), u=pf.Input(0, 1)), lanes=1)
    assert [children(design, [0], u=u).item() for u in (true, false)] == [1, -1]


def test_a_state_that_is_a_flag_reaches_the_top_of_its_range():
    design = pf.Design(model(lambda m: pf.where(m.x == 1, 0, 1), x=pf.State(0, 1)), lanes=1)
    assert children(design, [0, 1]).tolist() == [1, 0]


def test_the_presence_of_each_of_hundreds_of_readings_arrives():
    many = model(y=pf.Detections(200, -8, 8), observe=lambda m: {"y": pf.LogLikelihood(m.y.sum(lambda y: y * m.x))})
    design = pf.Design(many)
    (word,) = design.encode({"y0": 1, "y1": 1, "y199": 1})
    assert design.input_packet.unpack(word)["present"] == 2**199 + 3


@pytest.mark.parametrize("drift", [0, 3e-5])
def test_a_walk_moves_by_its_drift_and_no_more(drift):
    """A bias of a fraction of the last bit would add up over a long log."""
    steps = children(pf.Design(model(lambda m: pf.Normal(m.x + drift, 0.003)), lanes=1), np.zeros(4 * 10**6))
    assert steps.mean() == pytest.approx(drift, abs=0.003 / 500)
    assert steps.std() == pytest.approx(0.003, rel=0.01)


@pytest.mark.parametrize("sd", [lambda x: pf.exp(x / 2), lambda x: pf.sqrt(pf.exp(x))])
@pytest.mark.parametrize("reach", [16, 1000, 10**5])
def test_a_generous_range_leaves_an_exponential_its_relative_precision(reach, sd):
    declared = {"x": pf.State(-reach, reach), "observe": lambda m: {"y": pf.Normal(0, sd(m.x))}}
    design = pf.Design(model(lambda m: pf.Normal(0.9 * m.x, 0.3), **declared), lanes=1)
    kernel, stored = GoldenKernel(design), design.datapath.states["x"]
    for x in (-8, 0, 6):
        y = design.input_packet["y"].format.decode(design.input_packet["y"].format.encode(np.exp(x / 2)))
        kernel.begin(design.encode({"y": y}))
        codes, log_weights = kernel.propose(np.full((1, 1, 500), stored.encode(x / 0.9)))
        nats = (log_weights.ravel() / 64 + design.datapath.log_offset.decode(kernel.log_offset)) * np.log(2)
        states = stored.decode(codes.ravel())
        assert nats == pytest.approx(-(y**2 * np.exp(-states) + states + np.log(2 * np.pi)) / 2, abs=0.05)


def test_a_target_beside_a_beacon_is_ranged_as_well_as_a_distant_one():
    declared = {
        "x": pf.State(5e6 - 1e4, 5e6 + 1e4),
        "beacon": pf.Input(5e6 - 1e4, 5e6 + 1e4),
        "y": pf.Observation(0, 3e4),
        "observe": lambda m: {"y": pf.Normal(pf.hypot(m.x - m.beacon, 2), 0.3)},
    }
    design = pf.Design(model(lambda m: pf.Normal(m.x, 0.1), begins=pf.Normal(5e6, 1), **declared), lanes=1)
    kernel, stored = GoldenKernel(design), design.datapath.states["x"]
    kernel.begin(design.encode({"beacon": 5e6 + 3, "y": 3.5}))
    codes, log_weights = kernel.propose(np.full((1, 1, 500), stored.encode(5e6)))
    scores = (np.hypot(stored.decode(codes.ravel()) - 5e6 - 3, 2) - 3.5) / 0.3
    assert log_weights.ravel() / 64 * np.log(2) == pytest.approx(-(scores**2) / 2, abs=0.05)


def test_a_deliberately_coarse_design_keeps_its_fields():
    assert not changed_fields(pf.Design("rssi", control="axi-lite").system, 8, 8)


def test_a_count_arrives_whole_however_wide_its_range():
    counted = model(y=pf.Observation(0, 200_000), observe=lambda m: {"y": pf.LogLikelihood(m.y * m.x - pf.exp(m.x))})
    field = pf.Design(counted).input_packet["y"].format
    assert field.decode(field.encode(77)) == 77
