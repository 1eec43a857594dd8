"""Whole `imh` cores equal golden, and take the clocks that the report states."""

import pytest

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.sim.benches.whole_core import DETECTIONS, HARD_LOG, ORDINARY, Lens, Looping, by_formula, verified
from pfgen.sim.core.simulated_core import Step, open_core


@pytest.mark.parametrize(("scheme", "particles", "lanes"), [("imh:burn_in=7", 36, 4), ("imh:burn_in=0", 32, 1)])
def test_hard_weights(scheme, particles, lanes):
    design = pf.Design(Lens, particles=particles, lanes=lanes, scheme=scheme, outputs=["mean"])
    result = verified(design, HARD_LOG)
    assert result.shortest_period == result.cycles_per_step == by_formula(design)
    assert result.latency_cycles == design.latency_cycles


def test_each_step_takes_the_proposals_that_its_input_asks_for():
    design = pf.Design(Lens, particles=32, lanes=2, scheme="imh:burn_in=3,max_proposals=70", outputs=["mean"])
    log = [{**row, "proposals": count} for row, count in zip(HARD_LOG, [70, 32, 50, 70, 32, 34, 68] * 2, strict=True)]
    result = verified(design, log)
    assert (result.shortest_period, result.cycles_per_step) == (by_formula(design, 32), by_formula(design, 70))


def test_a_proposal_count_out_of_range_is_held_to_it():
    design = pf.Design(Lens, particles=32, lanes=2, scheme="imh:burn_in=3,max_proposals=70", outputs=["mean"])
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


@pytest.mark.parametrize(("scheme", "clocks_a_particle"), [("imh:burn_in=4", 4), ("imh:burn_in=4,replicas=auto", 1)])
def test_a_weight_block_that_loops(scheme, clocks_a_particle):
    design = pf.Design(Looping, particles=16, lanes=2, scheme=scheme, outputs=["mean"])
    assert verified(design, DETECTIONS).cycles_per_step == by_formula(design)
    assert design.replace(particles=216).cycles_per_step - design.replace(particles=116).cycles_per_step == (
        50 * clocks_a_particle
    )


@pytest.mark.parametrize("model", ["constant_velocity", "growth"])
@pytest.mark.parametrize("lanes", [1, 4, 16])
def test_periods_at_full_size(model, lanes):
    design = pf.Design(model, scheme="imh", lanes=lanes)
    assert design.cycles_per_step == by_formula(design) <= 1024 // lanes + 32 + 64
