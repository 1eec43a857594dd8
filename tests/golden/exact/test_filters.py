"""Several filters in one golden core: each is a right filter, and knows nothing of the others."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfgen as pf
from pfgen.core.filters import stream_state
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.sim.benches.filters import Restless, Track, sent_to, traffic

RESTLESS = pf.Design(Restless, particles=32, lanes=4, filters=3)


def words(design, rows):
    golden = GoldenFilter(design)
    return [golden.step_packet(design.encode(row)) for row in rows]


def test_each_filter_is_near_its_own_kalman_filter():
    design, rng = pf.Design(Track, particles=256, filters=16), np.random.default_rng(0)
    golden, tracks, errors = GoldenFilter(design), {}, {number: [] for number in range(16)}
    for number in rng.integers(16, size=960).tolist():
        row = {"filter": number, "opened_at": rng.uniform(-30, 30), "restart": int(rng.random() < 0.05)}
        if row["restart"] or number not in tracks:
            tracks[number] = rng.normal(row["opened_at"], 2), row["opened_at"], 4
        x, mean, variance = tracks[number]
        x, mean, variance, log_likelihood = rng.normal(0.9 * x, 1), 0.9 * mean, 0.81 * variance + 1, 0
        if rng.random() < 0.8:
            row["y"], spread = rng.normal(x, 1.5), variance + 1.5**2
            log_likelihood = -((row["y"] - mean) ** 2 / spread + math.log(math.tau * spread)) / 2
            mean, variance = mean + variance / spread * (row["y"] - mean), variance * 1.5**2 / spread
        tracks[number] = x, mean, variance

        estimate, sd = golden.step(row), math.sqrt(variance)
        assert estimate["filter"] == number
        misses = (estimate["x"] - mean) / sd, estimate["x_sd"] / sd - 1, estimate["log_likelihood"] - log_likelihood
        errors[number].append(misses)
    # With 256 particles, chance alone gives about 1/12 of an sd.
    for own in errors.values():
        assert np.sqrt(np.mean(np.square(own), axis=0)) == pytest.approx([0, 0, 0], abs=0.17)
    assert np.concatenate(list(errors.values())).mean(axis=0) == pytest.approx([0, 0, 0], abs=0.015)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000), number=st.integers(0, 2))
def test_a_filters_estimates_follow_from_its_own_packets(seed, number):
    rows = traffic(RESTLESS, 24, seed)
    among_others = [word for word, row in zip(words(RESTLESS, rows), rows, strict=True) if row["filter"] == number]
    assert among_others == words(RESTLESS, [row for row in rows if row["filter"] == number])


def test_a_restart_forgets_everything():
    rows = [row | {"filter": 1, "restart": 0} for row in traffic(RESTLESS, 6)]
    both = words(RESTLESS, [*rows, rows[0] | {"restart": 1}, *rows[1:], rows[0]])
    assert both[:6] == both[6:12]
    assert both[12] != both[0]


def test_a_number_that_is_no_filters_is_flagged_and_harms_none():
    packets = [RESTLESS.encode(row) for row in traffic(RESTLESS, 8)]
    golden, undisturbed = GoldenFilter(RESTLESS), GoldenFilter(RESTLESS)
    for packet in packets:
        stray = RESTLESS.output_packet.unpack(golden.step_packet(sent_to(RESTLESS, 3, packet)))
        assert {name: code for name, code in stray.items() if code} == {"filter": 3, "flags": pf.Flags.LOST}
        assert golden.step_packet(packet) == undisturbed.step_packet(packet)


class Noise(pf.Model):
    x = pf.State(-8, 8)
    y = pf.Observation(-8, 8)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {"x": pf.Normal(0, 1)}

    def observe(self):
        return {"y": pf.Normal(self.x, 1)}


def test_no_two_filters_lanes_or_seeds_draw_alike():
    draws = []
    for seed in (0, 1):
        golden = GoldenFilter(pf.Design(Noise, particles=4096, lanes=4, filters=8, seed=seed, outputs="mean"))
        for number in range(8):
            for _ in range(2):
                golden.step({"filter": number})
                draws += list(golden.weighted.states[0])
    correlations = np.corrcoef(draws)[np.triu_indices(len(draws), 1)] * math.sqrt(1024)
    assert np.abs(correlations).max() < 4.8
    assert correlations.std() == pytest.approx(1, abs=0.03)


def test_neighbouring_filters_seeds_differ_in_half_their_bits():
    states = [[stream_state(0, number, stream) for stream in range(32)] for number in range(256)]
    assert len({state for own in states for state in own}) == 32 * 256
    bits = (np.array(states, dtype=np.uint64)[..., None] >> np.arange(64, dtype=np.uint64)) & np.uint64(1)
    for axis in (0, 1):
        assert (np.diff(bits, axis=axis) != 0).mean(axis=(0, 1)) == pytest.approx(0.5, abs=0.025)


class StartsFromAScan(pf.Model):
    x = pf.State(-8, 8)
    hints = pf.Input(-4, 4, count=30)
    y = pf.Observation(-8, 8)

    def start(self):
        return {"x": pf.Normal(self.hints[2], 1)}

    move, observe = Noise.move, Noise.observe


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("colour_tracker", {}, "first frame of frame.*Leave --filters out"),
        (StartsFromAScan, {}, "start reads hints2.*an input of its own"),
        ("linear", {"scheme": "imh"}, "systematic"),
        ("linear", {"filters": 4097}, "at most --filters 4096"),
    ],
)
def test_what_cannot_share_a_core_is_refused(model, options, message):
    with pytest.raises(pf.PfgenError, match=message):
        pf.Design(model, **{"filters": 2, **options})
