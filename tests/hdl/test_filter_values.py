"""Filter values: the Verilog equals golden, and golden follows a recursion worked out here from its estimates."""

import math

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.sim.benches.filters import check_every_clock, traffic
from pfgen.sim.benches.whole_core import verified


def watchful(delay):
    class Watchful(pf.Model):
        """Its noise grows when the readings fit badly, and it is drawn towards where it was of late."""

        x = pf.State(-32, 32)
        gain = pf.Input(0, 2)
        y = pf.Observation(-40, 40)
        fit = pf.FilterValue(0, 1, start=0.25, delay=delay)
        was = pf.FilterValue(-4, 4, delay=delay + 1)
        seen = pf.FilterValue(0, 1000, resolution=1, delay=2)

        def start(self):
            return {"x": pf.Normal(0, 1)}

        def move(self):
            return {"x": pf.Normal(0.7 * self.x + 0.25 * self.was, 2 - self.fit)}

        def observe(self):
            return {"y": pf.Normal(self.x, 1)}

        def update(self):
            return {
                "fit": self.fit + 0.05 * (pf.exp(pf.minimum(self.log_likelihood, 0)) - self.fit),
                "was": self.gain * self.x,
                "seen": self.seen + pf.present(self.y),
            }

    return Watchful


def readings(steps):
    random = np.random.default_rng(3)
    return [
        {"gain": random.uniform(0, 2), "y": 2 * math.sin(step / 3) + random.normal() if step % 5 else math.nan}
        for step in range(1, steps + 1)
    ]


@pytest.mark.parametrize(
    ("delay", "options"),
    [(1, {"lanes": 2}), (2, {"lanes": 1, "outputs": "ess"}), (2, {"lanes": 1, "scheme": "imh"})],
    ids=str,
)
def test_the_core_equals_golden(delay, options):
    verified(pf.Design(watchful(delay), particles=16, **options), readings(14))


def test_only_a_delay_of_one_makes_a_step_wait():
    waiting, overlapping = (pf.Design(watchful(delay)) for delay in (1, 2))
    assert waiting.cycles_per_step == waiting.latency_cycles - 1
    assert overlapping.cycles_per_step <= overlapping.per_lane + 64 < waiting.cycles_per_step


@pytest.mark.parametrize("make_filter", [FloatFilter, GoldenFilter])
def test_the_values_follow_their_equations(make_filter):
    step, fit, seen, saturations = make_filter(pf.Design(watchful(2), particles=256)).step, 0.25, 0, 0
    for row in readings(200):
        estimate = step(row)
        fit += 0.05 * (math.exp(min(estimate["log_likelihood"], 0)) - fit)
        seen += not math.isnan(row["y"])
        was = row["gain"] * estimate["x"]
        assert estimate["fit"] == pytest.approx(fit, abs=2e-5)
        assert estimate["was"] == pytest.approx(np.clip(was, -4, 4), abs=2e-4)
        assert estimate["seen"] == seen
        assert (pf.Flags.SATURATED in estimate.flags) == (abs(was) > 4)
        saturations += abs(was) > 4
    assert saturations


@pytest.mark.parametrize("make_filter", [FloatFilter, GoldenFilter])
@pytest.mark.parametrize("delay", [1, 2, 5])
def test_particles_read_a_value_after_its_delay(make_filter, delay):
    class Echo(pf.Model):
        x = pf.State(-64, 64)
        y = pf.Observation(-64, 64)
        number = pf.FilterValue(-8, 64, start=-8, delay=delay)

        def start(self):
            return {"x": 0}

        def move(self):
            return {"x": self.number}

        def observe(self):
            return {"y": pf.Normal(self.x, 1)}

        def update(self):
            return {"number": self.step}

    step = make_filter(pf.Design(Echo, particles=16, lanes=1)).step
    assert [step({})["x"] for _ in range(8)] == pytest.approx([*[-8] * delay, *range(1, 9 - delay)], abs=1e-3)


def drifting(high, resolution=None):
    class Drifting(watchful(2)):
        slow = pf.FilterValue(0, high, start=1, resolution=resolution)

        def update(self):
            return {"slow": self.slow + 1e-4 * (self.gain / 4 - self.slow)}

    return Drifting


def test_rounding_does_not_stall_a_slow_value():
    step = GoldenFilter(pf.Design(drifting(2), particles=16, lanes=1)).step
    last = [step({"gain": 1.96})["slow"] for _ in range(500)][-1]
    assert last == pytest.approx(0.49 + 0.51 * (1 - 1e-4) ** 500, abs=2e-5)


def test_too_generous_a_range_is_warned_of_and_the_remedy_works():
    log = {name: [row[name] for row in readings(100)] for name in ("gain", "y")}
    with pytest.warns(pf.PfgenWarning, match=r"slow.*resolution=([\d.e-]+)") as caught:
        pf.run(pf.Design(drifting(1e6), particles=64), log)
    resolution = float(str(caught[0].message).split("resolution=")[1].split()[0].rstrip(",.)"))
    result = pf.run(pf.Design(drifting(1e6, resolution), particles=64), log)
    assert result.estimates["slow"][-1] == pytest.approx(0.9925, abs=0.002)


def test_several_filters_keep_their_own_values():
    design = pf.Design(watchful(1), particles=16, lanes=1, outputs="mean", filters=3)
    check_every_clock(design, [design.encode(row) for row in traffic(design, 0, rows=readings(16))])
