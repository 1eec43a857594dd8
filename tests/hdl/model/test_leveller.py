import numpy as np
import pytest
from amaranth.hdl import signed

from pfgen.formats.fixed_point import Format
from pfgen.golden.exact.model.leveller import Leveller as GoldenLeveller
from pfgen.hdl.model.leveller import SATURATED_LEAD, Leveller
from pfgen.sim.block.harness import open_block, run_block

WIDE, OFFSET, SHARED = Format(30), Format(38, 2.0**-16), -12_345
CLOCKS = 48


def steps(rng, lanes):
    """Close together, far apart, rising until the level saturates, and all ruled out."""
    shape = (lanes, CLOCKS)
    for spread in (300, 30_000, 2**28):
        yield np.where(rng.random(shape) < 0.3, WIDE.lowest, rng.integers(-spread, spread, shape))
    yield 5000 * np.arange(CLOCKS) + rng.integers(100, size=shape)
    yield np.full(shape, WIDE.lowest)


@pytest.mark.parametrize("lanes", [1, 4])
def test_leveller_equals_golden(lanes):
    rng, leveller = np.random.default_rng(0), Leveller(lanes, WIDE, WIDE.lowest, signed(20), OFFSET)
    held = {"observed": 1, "shared_offset": SHARED}
    with open_block(leveller, simulator="icarus") as block:
        for codes in steps(rng, lanes):
            valid, golden = rng.random(CLOCKS) < 0.8, GoldenLeveller(WIDE.lowest)
            valid[-1] = True
            block.run({**held, "start": 1, "valid": 0}, 1)
            stimulus = {
                **held,
                "start": 0,
                "valid": np.append(valid, 0),
                "log_likelihood": codes.T[[*range(CLOCKS), 0]],
            }
            trace = block.run(stimulus, CLOCKS + leveller.latency)
            trace.at(leveller.latency + np.flatnonzero(valid)).expect({"log_weight": golden(codes[:, valid]).T})
            offset = np.clip(SHARED + 1024 * golden.taken_off, OFFSET.lowest, OFFSET.highest)
            trace.at(slice(-1, None)).expect({"log_offset": offset, "saturated": int(golden.saturated)})


def test_steps_may_follow_two_clocks_apart():
    rng, lanes, period = np.random.default_rng(1), 4, CLOCKS + 2
    leveller = Leveller(lanes, WIDE, WIDE.lowest, signed(20), OFFSET, overlapping=True)
    all_steps = [*steps(rng, lanes), *steps(rng, lanes)]
    observed = [step != 6 for step in range(len(all_steps))]
    phase = np.arange(len(all_steps) * period) % period
    stimulus = {
        "start": phase == 0,
        "valid": (phase > 0) & (phase <= CLOCKS),
        "observed": np.repeat(observed, period),
        "log_likelihood": np.concatenate([codes.T[[0, *range(CLOCKS), 0]] for codes in all_steps]),
        "shared_offset": SHARED,
    }
    trace = run_block(leveller, stimulus, clocks=len(phase) + leveller.latency, simulator="icarus")
    for step, codes in enumerate(all_steps):
        golden, end = GoldenLeveller(WIDE.lowest), step * period + CLOCKS + leveller.latency
        trace.at(slice(end + 1 - CLOCKS, end + 1)).expect({"log_weight": golden(codes).T if observed[step] else 0})
        offset = np.clip(SHARED + 1024 * golden.taken_off, OFFSET.lowest, OFFSET.highest)
        trace.at(slice(end, end + 2)).expect({"log_offset": offset})
        trace.at([end - SATURATED_LEAD]).expect({"saturated": int(golden.saturated)})
