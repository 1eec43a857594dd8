"""`--terms`, long arrays and tables of cells: what is built once, what changes no bit, and how near float it is."""

from collections import Counter

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.analysis.side_by_side import SideBySide
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.reference.sources import step_sources
from pfgen.sim.benches.model import any_states


class Spread(pf.Model):
    """A variance that follows two inputs over many octaves."""

    x = pf.State(-8, 8)
    a = pf.Input(-4, 4)
    b = pf.Input(-4, 4)
    y = pf.Observation(-8, 8)

    def start(self):
        return {"x": 0}

    def move(self):
        return {"x": pf.Normal(self.x, pf.sqrt(0.05 * self.a**2 + 0.1 * self.b**2))}

    def observe(self):
        return {"y": pf.Normal(self.x, 1)}


def test_a_shared_root_keeps_its_relative_accuracy_over_all_octaves_with_no_block_ram():
    design = pf.Design(Spread)
    (root,) = (probe.value for probe in design.datapath.probes if probe.node.op == "sqrt")
    assert all(len(op.data.entries) <= 64 for op in design.datapath.shared.slots if op.kind == "look_up")
    kernel, step = GoldenKernel(design), design.input_packet["a"].format.lsb
    for a, b in [(0, 0), *np.floor(2.0 ** np.random.default_rng(0).uniform(4, 16.9, (200, 2))) * step]:
        kernel.begin(design.encode({"a": a, "b": b}))
        found = root.scale * kernel.shared_values[root.op] + root.offset
        assert found == pytest.approx(np.sqrt(0.05 * a**2 + 0.1 * b**2), rel=2e-3, abs=root.scale * (a > 0))
