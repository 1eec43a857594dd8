"""Tables that are read at the nearest cell, with a stated number of bits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

import pfgen as pf
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.language.value import Value

X, Y = (Value(algebra.leaf("state", name, -50, 50)) for name in "xy")


def read(value, x, y=0.0):
    return Evaluator([value.node])({("state", "x"): x, ("state", "y"): y})[0]


@given(st.integers(0, 999), st.none() | st.integers(1, 12), st.sampled_from([None, -1.0, 0.3]))
def test_a_read_is_the_nearest_level_of_the_nearest_cell(seed, bits, outside):
    rng = np.random.default_rng(seed)
    values, (x, y) = rng.uniform(-1, 2, (5, 7)), rng.uniform(-6, 6, (2, 200))
    options = {"bits": bits, "levels": (-1, 2)} if bits else {}
    table = pf.Table(values, (-2, 2), (4, -2), outside=outside, **options)

    axes = np.linspace(-2, 2, 5), np.linspace(4, -2, 7)
    expected = RegularGridInterpolator(axes, values, "nearest", bounds_error=False, fill_value=None)((x, y))
    if outside is not None:
        expected[(abs(x) > 2.5) | (abs(y - 1) > 3.5)] = outside
    if bits:
        levels = np.linspace(-1, 2, 2**bits)
        expected = levels[abs(expected[:, None] - levels).argmin(axis=1)]
    assert read(table.nearest(X, Y), x, y) == pytest.approx(expected)


def test_whole_numbers_are_exact_and_a_constant_index_folds():
    table = pf.Table([3, 200_001, 0], bits=18, levels=(0, 2**18 - 1))
    assert read(table[X], np.array([-9, 0.4, 0.6, 9])).tolist() == [3, 3, 200_001, 0]
    assert float(table[1]) == 200_001


def test_an_interpolating_table_has_a_value_outside_too():
    assert read(pf.Table([0, 10], (0, 1), outside=-1)(X), np.array([-0.6, -0.4, 0.25, 1.6])).tolist() == [
        -1,
        0,
        2.5,
        -1,
    ]


def test_a_real_map_is_within_the_limits():
    values = np.add.outer(np.arange(1006), np.arange(1674)) % 8
    for table in (pf.Table(values), pf.Table(values, bits=3)):
        assert read(table.nearest(X, Y), 1005.0, 1672.0) == (1005 + 1672) % 8


def mapped(values, **options):
    class Mapped(pf.Model):
        x = pf.State(0, 3)
        y = pf.Observation(-9, 9)

        def start(self):
            return {"x": 1}

        def move(self):
            return {}

        def observe(self):
            table = pf.Table(values, bits=2, levels=(0, 3), **options)
            return {"y": pf.LogLikelihood(table[self.x] + 10 * table[2])}

    return pf.Design(Mapped, particles=32)


def test_only_the_design_hash_follows_what_a_loadable_table_holds():
    first, second = mapped([0, 1, 2], loadable="field"), mapped([3, 3, 3], loadable="field")
    assert [pf.run(design, {"y": [0]}, engine="float").log_likelihood for design in (first, second)] == [21, 33]
    assert [table.name for table in first.system.tables] == ["field"]
    assert first.digest != second.digest
    assert first.system.blank_digest == second.system.blank_digest
    assert first.system.blank_digest != mapped([0, 1, 2, 3], loadable="field").system.blank_digest
    assert mapped([0, 1, 2]).system.blank_digest != mapped([1, 1, 2]).system.blank_digest
