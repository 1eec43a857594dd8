"""A map's field and its free cells, against answers worked out cell by cell."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import chisquare

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.maps.free_space import alias_table, rectangles
from pfgen.maps.occupancy import OccupancyMap


def closeness(distance):
    return np.exp(-distance)


def read_at(table, x, y):
    return table.nearest(x, y).node.value


def test_each_cell_holds_the_function_of_its_distance_to_a_wall():
    occupied = np.random.default_rng(0).random((12, 8)) < 0.1
    walls = np.argwhere(occupied)
    table = OccupancyMap(occupied, ~occupied, 0.1, (5, -3, 0)).field(closeness, 0.1, 12)
    for i, j in np.ndindex(12, 8):
        expected = closeness(0.1 * np.hypot(*(walls - (i, j)).T).min())
        for dx, dy in ((0.01, 0.09), (0.09, 0.01)):
            assert read_at(table, 5 + 0.1 * i + dx, -3 + 0.1 * j + dy) == pytest.approx(expected, abs=2e-4)
    assert [read_at(table, x, y) for x, y in ((4.99, -2.9), (6.21, -2.9), (5.1, -3.01), (5.1, 99))] == [0] * 4


@pytest.mark.parametrize("wall", [40, 41])
def test_a_coarse_field_is_no_wider_than_the_function(wall):
    """Plain means of the fine cells would add 2.5 to this variance."""
    occupied = np.zeros((80, 8), bool)
    occupied[wall] = True
    table = OccupancyMap(occupied, ~occupied, 1).field(lambda distance: np.exp(-(distance**2) / (2 * 8**2)), 4, 16)
    offsets = np.arange(80) - wall
    shares = np.array([read_at(table, x + 0.5, 3) for x in range(80)])
    assert np.average(offsets, weights=shares) == pytest.approx(0, abs=0.05)
    assert np.average(offsets**2, weights=shares) == pytest.approx(8**2, abs=0.3)


@pytest.mark.parametrize("yaw", [0.4, -2, math.pi / 2])
def test_a_turned_map_has_its_walls_where_they_belong(yaw):
    occupied = np.zeros((60, 40), bool)
    occupied[45, 10] = True
    grid = OccupancyMap(occupied, ~occupied, 0.05, (1, 2, yaw))
    table, turn = grid.field(closeness, 0.05, 12), np.exp(1j * yaw)
    for place in (2.275 + 0.525j, 1 + 1j, 0.2 + 1.8j):
        point = 1 + 2j + turn * place
        assert -math.log(read_at(table, point.real, point.imag)) == pytest.approx(abs(place - 2.275 - 0.525j), abs=0.07)
    start = 1 + 2j + turn * (0.25 + 0.525j)
    assert grid.ranges(start.real, start.imag, [yaw, yaw + 1], 9) == pytest.approx([2, math.inf], abs=0.03)


def test_maps_within_the_same_bounds_give_tables_of_one_shape():
    small, large = (OccupancyMap(np.eye(size), np.eye(size) == 0, 0.1, (size / 10, 0, 0)) for size in (10, 30))
    tables = [grid.within(0, 5, -1, 2).field(closeness, 0.1, 8) for grid in (small, large)]
    assert tables[0]._values.shape == tables[1]._values.shape == (52, 32)
    assert [read_at(table, 1.55, 0.55) for table in tables] == [1, 0]
    with pytest.raises(pf.PfgenError, match="miss the map"):
        small.within(3, 4, 0, 1)


@settings(max_examples=25)
@given(arrays(bool, st.tuples(st.integers(1, 80), st.integers(1, 80))).filter(np.any))
def test_rectangles_tile_the_free_cells(free):
    covered = np.zeros(free.shape, int)
    for column, row, width, height in rectangles(free):
        covered[column : column + width, row : row + height] += 1
    assert (covered == free).all()


@given(st.lists(st.integers(0, 4096), min_size=1, max_size=64).filter(any))
def test_the_alias_table_chooses_in_proportion(areas):
    areas = np.array(areas)
    alias, threshold = alias_table(areas)
    shares = threshold / 256 + np.bincount(alias, 1 - threshold / 256, len(areas))
    assert (
        abs(shares - areas * len(areas) / areas.sum()) <= (1 + np.bincount(alias, minlength=len(areas))) / 256
    ).all()
    assert not shares[areas == 0].any()


def scattering(grid, cell):
    class Scatter(pf.Model):
        x = pf.State(grid.x_min, grid.x_max, resolution=cell / 256)
        y = pf.State(grid.y_min, grid.y_max, resolution=cell / 256)
        z = pf.Observation(-999, 999)

        def start(self):
            return {"x": grid.x_min, "y": grid.y_min}

        def move(self):
            return dict(zip("xy", grid.free_point(cell), strict=True))

        def observe(self):
            return {"z": pf.Normal(self.x, 100)}

    return Scatter


@pytest.mark.parametrize("kind", [FloatFilter, GoldenFilter])
def test_a_draw_is_uniform_over_the_free_cells(kind):
    free = np.random.default_rng(1).random((30, 20)) < 0.3
    free[3:20, 5:12] = True
    grid = OccupancyMap(~free, free, 0.3, (-4, 7, 0))
    run = kind(pf.Design(scattering(grid, 0.3), particles=32768, lanes=1))
    run.step({})
    x, y = run.particles()[0]
    counts = np.histogram2d(x, y, (60, 40), [(-4, 5), (7, 13)])[0]
    halves = free.repeat(2, 0).repeat(2, 1)
    assert counts[~halves].sum() < 0.01 * len(x)  # Rounding may take a point over its cell's edge.
    assert chisquare(counts[halves]).pvalue > 0.001


def test_a_speckled_map_warns_of_what_a_draw_leaves_out():
    free = np.indices((100, 100)).sum(axis=0) % 2 == 0
    with pytest.warns(pf.PfgenWarning, match="leaves out the smallest patches, 80%"):
        pf.Design(scattering(OccupancyMap(~free, free, 1), 1))
    with pytest.raises(pf.PfgenError, match="No square of the map is free across 2 m"):
        pf.Design(scattering(OccupancyMap(~free, free, 1), 2))
