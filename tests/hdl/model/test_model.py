import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.reference.sampling import draw_rows
from pfgen.sim.benches.model import check_model, check_proposal, check_weight


def transfers(design, steps):
    return [design.encode(row) for row in draw_rows(design.system, steps, seed=0)]


@pytest.mark.parametrize("model", ["growth", "constant_velocity"])
def test_proposal_equals_golden(model):
    design = pf.Design(model)
    check_proposal(design, transfers(design, 1)[0])


@pytest.mark.parametrize("model", ["range_odometry", "clutter"])
def test_weight_equals_golden(model):
    design = pf.Design(model)
    check_weight(design, transfers(design, 1)[0], 60)


def test_any_bits_on_the_input_port_give_goldens_answer():
    """A host that ignores the declared ranges must not make the datapath overflow."""
    design = pf.Design("rssi", particles=16, lanes=1)
    rng = np.random.default_rng(0)
    check_model(design, [[int.from_bytes(rng.bytes(design.input_packet.width // 8))] for _ in range(8)], 20)


def test_shared_values_reach_far_lanes_in_time():
    class Scaled(pf.Model):
        x = pf.State(-8, 8)
        gain = pf.Input(0, 4)
        y = pf.Observation(-8, 8)

        def start(self):
            return {"x": 1}

        def move(self):
            return {"x": self.x + self.gain * self.gain + pf.minimum(self.step, 3)}

        def observe(self):
            return {"y": pf.Laplace(self.x, 1)}

    design = pf.Design(Scaled, particles=128, lanes=16)
    assert design.datapath.lead > design.replace(lanes=1).datapath.lead > 0
    check_model(design, transfers(design, 4), 3)


def test_tunable_parameters_and_wide_states():
    design = pf.Design("growth", particles=16, lanes=1, bits=24, control="axi-lite")
    check_model(design, transfers(design, 2))
