"""A stated clock count that changes alone gives a right core, or stops the elaboration.

benchmarks/latencies.py does this for every count, on every scheme that it bears on.
"""

import pytest
from amaranth.hdl import Module, Signal

from pfgen.hdl.lib.latency import LatencyError
from pfgen.hdl.lib.pipeline import padded
from pfgen.sim.benches.raised_clocks import RIGHT, STOPPED, outcomes, stated_counts


@pytest.mark.parametrize(
    ("name", "core", "outcome"),
    [
        ("MULTIPLIER_CLOCKS", "iimh", RIGHT),
        ("MEMORY_READ_CLOCKS", "iimh", RIGHT),
        ("CHOICE_CLOCKS", "iimh", STOPPED),
    ],
)
def test_a_raised_count(name, core, outcome):
    (count,) = (count for count in stated_counts() if count.name == name)
    assert outcomes(count, [core]) == [outcome]


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_value_cannot_be_sooner_than_its_registers():
    with pytest.raises(LatencyError, match="sum is needed in clock 1, but is not ready until clock 2"):
        padded(Module(), Signal(), "sum", built=2, stated=1)
