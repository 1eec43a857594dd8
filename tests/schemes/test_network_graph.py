import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.schemes.parts.network_graph import Graph, draw_graph


@given(st.sampled_from([1, 2, 4, 32]), st.integers(8, 70), st.integers(0, 2**32 - 1), st.data())
def test_columns_are_permutations_that_never_agree(lanes, per_lane, seed, data):
    degree = data.draw(st.one_of(st.integers(2, 5), st.integers(2, per_lane)))
    neighbours = draw_graph(lanes, per_lane, degree, seed).neighbours().reshape(degree, -1)
    slots = np.arange(lanes * per_lane)
    assert (neighbours[0] == slots).all()
    assert (np.sort(neighbours, axis=1) == slots).all()
    assert np.diff(np.sort(neighbours, axis=0), axis=0).all()


@pytest.mark.parametrize("lanes", [1, 4, 32])
@pytest.mark.parametrize("seed", range(4))
def test_the_sparsest_graph_reaches_every_slot(lanes, seed):
    other = draw_graph(lanes, 12, 2, seed).neighbours()[1].ravel()
    visited = [0]
    while other[visited[-1]] != 0:
        visited.append(other[visited[-1]])
    assert len(visited) == lanes * 12


def test_islands_are_found():
    ring, pairs, no_shifts = np.roll(np.arange(8), 1), np.arange(8) ^ 1, np.zeros(8, np.int64)
    assert Graph(1, ring[None], no_shifts).is_connected()
    assert not Graph(1, pairs[None], no_shifts).is_connected()
    assert not Graph(2, ring[None], no_shifts).is_connected()


def test_the_seed_fixes_the_graph():
    first = draw_graph(4, 64, 5, 1).neighbours()
    draw_graph.cache_clear()
    assert (draw_graph(4, 64, 5, 1).neighbours() == first).all()
    assert (draw_graph(4, 64, 5, 2).neighbours() != first).any()
