"""A core of several filters: its Verilog equals golden, in the stated clocks, whatever the traffic."""

import random
from pathlib import Path

import pytest

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.sim.benches.filters import Restless, Track, check_every_clock, sent_to, traffic
from pfgen.sim.benches.whole_core import verified
from pfgen.sim.core.simulated_core import Step, open_core

ROOT = Path(__file__).parents[2]
slow = pytest.mark.slow


def packets_for(design, steps):
    """Random traffic, then each filter in turn at the full rate, and a number that is no filter's if there is one."""
    packets = [design.encode(row) for row in traffic(design, steps)]
    in_turn = [design.encode(row | {"restart": 0}) for row in traffic(design, 8, seed=1)]
    packets += [sent_to(design, step % design.filters, packet) for step, packet in enumerate(in_turn)]
    if (highest := design.input_packet["filter"].format.highest) >= design.filters:
        packets.insert(-3, sent_to(design, highest, packets[0]))
    return packets


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (Restless, {"particles": 20, "lanes": 2, "filters": 5, "outputs": "mean,likelihood"}),
        pytest.param(Restless, {"particles": 128, "lanes": 8, "filters": 7}, marks=slow),
        pytest.param(Track, {"particles": 17, "lanes": 1, "filters": 17}, marks=slow),
        pytest.param(Track, {"particles": 32, "lanes": 2, "filters": 4, "scheme": "systematic:ess=0.5"}, marks=slow),
        pytest.param("clutter", {"particles": 16, "lanes": 2, "filters": 3, "outputs": "mean"}, marks=slow),
        pytest.param("bearings", {"particles": 32, "lanes": 2, "filters": 4}, marks=slow),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_every_clock_is_the_stated_one(model, options):
    design = pf.Design(model, **options)
    check_every_clock(design, packets_for(design, 14))


@pytest.mark.parametrize(
    ("options", "steps", "simulator"),
    [
        ({"particles": 16, "lanes": 1, "filters": 4, "outputs": "mean"}, 24, "icarus"),
        pytest.param({"particles": 256, "filters": 16}, 400, "verilator", marks=slow),
    ],
    ids=["four", "sixteen"],
)
def test_random_order_with_stalls_restarts_and_resets(options, steps, simulator):
    design, chance = pf.Design(Track, **options), random.Random(0)
    rows = traffic(design, steps, restarts=0.05)
    packets = [design.encode(row) for row in rows]

    def run(chosen):
        steps = [Step(index, packets[index], stalling=chance.random() < 0.4) for index in chosen]
        return {step.tag: int(bits, 2) for step, bits in core.run(steps)}

    with open_core(design, simulator=simulator) as core:
        together = run(range(len(rows)))
        assert list(together.values()) == list(map(GoldenFilter(design).step_packet, packets))
        # After a reset in mid-step, or in mid-restart, some filters have their packets again: sorted, without the rest.
        for first, clocks in enumerate((design.latency_cycles // 2, 12, design.particles)):
            core.interrupt(design.encode(rows[-1] | {"restart": int(first > 0)}), after=clocks)
            chosen = [index for index, row in enumerate(rows) if row["filter"] % 3 == first]
            apart = run(sorted(chosen, key=lambda index: rows[index]["filter"]))
            assert apart == {index: together[index] for index in chosen}


class Roundabout(Track):
    """Its shared values take longer than a step."""

    def move(self):
        turned = self.opened_at
        for _ in range(2):
            turned = pf.atan2(turned, pf.minimum(self.step, 4)) * self.opened_at
        return {"x": pf.Normal(0.9 * self.x + turned / 8, 1)}


@slow
def test_shared_values_may_take_longer_than_a_step():
    design = pf.Design(Roundabout, particles=16, lanes=1, filters=5, outputs="mean")
    assert design.datapath.shared.latency > design.cycles_per_step
    check_every_clock(design, packets_for(design, 14))


class Scanner(pf.Model):
    x = pf.State(-8, 8)
    scan = pf.Observation(-16, 16, count=26)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {"x": pf.Normal(self.x / 2, 1)}

    def observe(self):
        return {"scan": lambda i: pf.Normal(self.x + i / 8, 4)}


class Camera(pf.Model):
    x = pf.State(-4, 4)
    frame = pf.Frame(4, 4, -4, 4)
    start, move = Scanner.start, Scanner.move

    def observe(self):
        return {"frame": pf.LogLikelihood(self.frame.window(self.x + 2, 1, 1, 2).sum(lambda pixel: pixel.value))}

    def sample_observations(self, rng, step, state):
        return {"frame": rng.uniform(-4, 4, (4, 4))}


@slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (Scanner, {"terms": 26}),
        (Scanner, {"terms": 7}),
        (Camera, {}),
        (Track, {"control": "cpu", "stream_bytes": 4}),
        (ROOT / "examples" / "inertial_terrain.py", {"marginalise": "vx,vy,ax,ay", "outputs": "sd"}),
        (ROOT / "tests" / "cases" / "blind_proposal" / "model.py", {}),
    ],
    ids=lambda value: getattr(value, "name", getattr(value, "__name__", str(value))),
)
def test_other_kinds_of_model(model, options):
    design = pf.Design(model, **{"particles": 16, "lanes": 2, "filters": 3, "outputs": "mean,likelihood", **options})
    verified(design, traffic(design, 20))


@pytest.mark.parametrize("model", ["growth", "constant_velocity"])
@pytest.mark.parametrize("lanes", [1, 4, 32])
def test_steps_of_different_filters_are_two_clocks_apart(model, lanes):
    design = pf.Design(model, lanes=lanes, filters=4)
    assert design.cycles_per_step == design.per_lane + 2
    assert design.timing.formula == "N/P + 2"
    assert design.interleaved.repeat_period <= 4 * design.cycles_per_step


@slow
def test_growth_in_32_lanes():
    design = pf.Design("growth", lanes=32, filters=4)
    verified(design, traffic(design, 200), simulator="verilator")
