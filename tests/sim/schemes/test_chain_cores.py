"""Whole imh and iimh cores equal golden, and take the clocks that the report states."""

from pathlib import Path

import pytest

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.sim.core.simulated_core import Step, open_core

LENS = str(Path(__file__).with_name("lens.py"))


class Looping(pf.Model):
    """Its weight block takes four clocks a particle."""

    x = pf.State(-16, 16)
    z = pf.Detections(4, -16, 16)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {"x": pf.Normal(self.x / 2, 1)}

    def observe(self):
        return {"z": pf.LogLikelihood(self.z.sum(lambda z: -abs(z - self.x)))}


ORDINARY, EQUAL, LONE = {"gain": 1, "y": 1}, {"gain": 0, "y": 1}, {"gain": 16, "y": 55}
UNOBSERVED, LOST = {"gain": 1}, {"gain": 0, "y": 250}
HARD_LOG = [ORDINARY, EQUAL, LONE, UNOBSERVED, UNOBSERVED, ORDINARY, LOST, LONE, EQUAL, EQUAL, *[ORDINARY] * 4]
DETECTIONS = [{"z0": 1, "z1": 0.5, "z2": -1, "z3": 2}, {"z0": -1}, {"z1": 0, "z2": 0.25}] * 3


def verified(design, log=None, steps=None, simulator="icarus"):
    result = pf.verify(design, log, steps=steps, simulator=simulator)
    assert result.mismatches == 0, str(result)
    assert result.cycles_per_step == design.cycles_per_step
    return result


def by_formula(design, proposals=None):
    names = {"N": design.particles, "P": design.lanes, "Q": proposals or design.particles}
    names["burn_in"] = design.scheme.burn_in
    return eval(design.timing.formula.replace("·", "*"), names)


def test_the_hard_log_is_hard():
    estimates = pf.run(pf.Design(LENS, particles=32, scheme="iimh"), HARD_LOG).estimates
    assert estimates["ess"][[1, 2]] == pytest.approx([32, 1], abs=0.1)
    assert estimates["flags"].nonzero()[0].tolist() == [HARD_LOG.index(LOST)]


@pytest.mark.parametrize(
    ("scheme", "particles", "lanes"),
    [
        ("iimh", 32, 4),
        ("iimh:t1=2,t2=1,burn_in=1", 25, 1),
        ("iimh:t1=0.75,t2=0,burn_in=0", 18, 2),
        ("iimh:burn_in=3", 72, 8),
        ("imh:burn_in=7", 36, 4),
        ("imh:burn_in=0", 32, 1),
    ],
)
def test_hard_weights(scheme, particles, lanes):
    design = pf.Design(LENS, particles=particles, lanes=lanes, scheme=scheme, outputs=["mean"])
    result = verified(design, HARD_LOG)
    assert result.shortest_period == result.cycles_per_step == by_formula(design)
    assert result.latency_cycles == design.latency_cycles


def test_sixteen_pes():
    verified(pf.Design("linear", particles=128, lanes=16, scheme="iimh", outputs=["mean"], bits=12), steps=6)


def test_each_step_takes_the_proposals_that_its_input_asks_for():
    design = pf.Design(LENS, particles=32, lanes=2, scheme="imh:burn_in=3,max_proposals=70", outputs=["mean"])
    log = [{**row, "proposals": count} for row, count in zip(HARD_LOG, [70, 32, 50, 70, 32, 34, 68] * 2, strict=True)]
    result = verified(design, log)
    assert (result.shortest_period, result.cycles_per_step) == (by_formula(design, 32), by_formula(design, 70))


def test_a_proposal_count_out_of_range_is_held_to_it():
    design = pf.Design(LENS, particles=32, lanes=2, scheme="imh:burn_in=3,max_proposals=70", outputs=["mean"])
    packet = design.input_packet
    codes = packet.unpack(design.encode(ORDINARY)[0])

    def steps(counts):
        return [Step(count, [packet.pack(codes | {"proposals": count})]) for count in counts]

    with open_core(design, simulator="icarus") as core:
        wild = steps([0, packet["proposals"].format.highest, 41, 31])
        words = [int(bits, 2) for _, bits in core.run(wild)]
    for equivalent in (wild, steps([32, 70, 40, 32])):
        golden = GoldenFilter(design)
        assert words == [golden.step_packet(step.transfers) for step in equivalent]


@pytest.mark.parametrize(
    ("scheme", "clocks_a_particle"), [("imh:burn_in=4", 4), ("imh:burn_in=4,replicas=auto", 1), ("iimh", 4)]
)
def test_a_weight_block_that_loops(scheme, clocks_a_particle):
    design = pf.Design(Looping, particles=16, lanes=2, scheme=scheme, outputs=["mean"])
    assert verified(design, DETECTIONS).cycles_per_step == by_formula(design)
    assert design.replace(particles=216).cycles_per_step - design.replace(particles=116).cycles_per_step == (
        50 * clocks_a_particle
    )


def test_the_four_pe_reference_design():
    design = pf.Design("constant_velocity", scheme="iimh", lanes=4)
    result = verified(design, simulator="verilator")
    assert result.shortest_period == result.cycles_per_step <= 320


@pytest.mark.parametrize("model", ["constant_velocity", "growth"])
def test_periods_at_full_size(model):
    assert pf.Design(model, scheme="iimh", lanes=1).cycles_per_step <= 1024 + 64
    for lanes in (1, 4, 16):
        design = pf.Design(model, scheme="imh", lanes=lanes)
        assert design.cycles_per_step == by_formula(design) <= 1024 // lanes + 32 + 64
