"""The counter of a step's parents."""

import numpy as np
import pytest

from pfgen.hdl.lib.pacer import Pacer
from pfgen.sim.block.harness import run_block


@pytest.mark.parametrize(("count", "interval"), [(8, 1), (5, 3), (1, 2)])
def test_pacer_counts_each_step_from_zero(count, interval):
    span = (count - 1) * interval + 2
    trace = run_block(Pacer(count, interval), {"start": np.arange(2 * span) % span == 0}, clocks=3 * span).when("valid")
    slots = np.tile(np.arange(count), 2)
    assert trace.clocks.tolist() == (1 + np.repeat([0, span], count) + interval * slots).tolist()
    trace.expect({"slot": slots, "last": slots == count - 1})
