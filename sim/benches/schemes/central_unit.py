"""CentralUnit against golden's choice of PEs."""

import numpy as np

from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.schemes.parts.central_unit import choose
from pfgen.hdl.schemes.iimh.central_unit import CentralUnit
from pfgen.schemes.iimh import CHOICE_CLOCKS, LOG_FACTOR, SHARE_FRACTION_BITS, THRESHOLD_CLOCKS, share_clocks
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal

_SUM_BITS = 25
_STATE_BITS = 12


def check_central_unit(lanes: int, slots: int = 60, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Sums that are uneven, equal, all in the first or the last PE, nearly so, and as large or small as can be."""
    rng = np.random.default_rng(seed)
    top = (1 << _SUM_BITS) - 1
    alone = np.eye(lanes, dtype=np.int64)
    cases = [rng.integers(1, top, lanes), np.full(lanes, top), alone[0] * top, alone[-1], alone[0] * (top - 1) + 1]
    cases.append(rng.integers(1, top, lanes) >> rng.integers(12, size=lanes) | 1)

    block = CentralUnit(_STATE_BITS, lanes, _SUM_BITS)
    choosing = share_clocks(lanes)
    filling = choosing + CHOICE_CLOCKS
    with open_block(block, simulator=simulator) as running:
        for sums in cases:
            words = rng.integers(1 << 32, size=slots)
            # Put points on both sides of the ends of the shares.
            ends = rng.choice(np.cumsum(sums), slots // 2) * (lanes << SHARE_FRACTION_BITS) // sums.sum()
            words[: len(ends)] = (ends + rng.integers(-1, 2, len(ends))) % (1 << 32)
            own, held = rng.integers(1 << _STATE_BITS, size=(2, slots, lanes))
            keep = rng.random((slots, lanes)) < 0.25
            log_mean = rng.integers(LOG_WEIGHT.lowest, LOG_WEIGHT.highest + 1)
            upper, lower = rng.integers(LOG_FACTOR.lowest, LOG_FACTOR.highest + 1, 2)
            later = ((filling, 0), (0, 0))
            trace = running.run(
                {
                    "log_mean": log_mean,
                    "log_factors.upper": upper,
                    "log_factors.lower": lower,
                    "summed": [1],
                    "sums": [sums],
                    "random": np.pad(words, (choosing, 0)),
                    "own": np.pad(own, later),
                    "held": np.pad(held, later),
                    "keep": np.pad(keep, later),
                },
                filling + slots + block.latency,
            )
            thresholds = {"thresholds.upper": log_mean + upper, "thresholds.lower": log_mean + lower}
            trace.at(slice(THRESHOLD_CLOCKS, None)).expect(thresholds)
            offers = np.take_along_axis(held, choose(sums, words).T, axis=1)
            expect_equal("parents", trace["parents"][-slots:], np.where(keep, own, offers))
