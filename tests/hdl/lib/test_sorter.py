import pytest

from pfgen.sim.benches.sorter import check_sorter


@pytest.mark.parametrize(
    ("most", "options"),
    [
        (64, {"descending": True}),
        (33, {"descending": False}),
        (23, {"descending": True, "gaps": True}),
        (80, {"descending": False, "gaps": True, "fewest": 16}),
    ],
)
def test_sorts_stably_in_the_stated_clocks(most, options):
    check_sorter(most, **options)
