"""CarriedWeights against golden's."""

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.search_keys import carried_weights, cumulate, source_lanes
from pfgen.hdl.schemes.systematic.carried_weights import LOG_CLOCKS, CarriedWeights, log_of
from pfgen.schemes.parts.search_keys import Keys
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


class _FromTotals(wiring.Component):
    """`CarriedWeights`, behind the logarithms of the lanes' `totals`."""

    def __init__(self, keys: Keys, lanes: int, interval: int) -> None:
        self._keys, self._block = keys, CarriedWeights(keys, lanes, interval)
        ports = {name: port for name, port in self._block.signature.members.items() if name != "log_totals"}
        super().__init__({**ports, "totals": In(data.ArrayLayout(keys.width, lanes))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.block = block = self._block
        for lane, total in enumerate(self.totals):
            m.d.comb += block.log_totals[lane].eq(log_of(m, self._keys, total, f"log{lane}"))
        m.d.comb += [
            block.start.eq(self.start),
            block.log_mean.eq(self.log_mean),
            block.known.eq(self.known),
            self.carried.eq(block.carried),
        ]
        return m


def check_carried_weights(
    slots: int, lanes: int, interval: int = 1, *, seed: int = 0, simulator: str = "icarus"
) -> None:
    """Lanes differ by a little, then by more than a log-weight can hold. Each set is read as known and as unknown."""
    rng = np.random.default_rng(seed)
    keys = Keys(slots)
    pulses = LOG_CLOCKS + CarriedWeights.latency + interval * np.arange(slots)
    start = np.arange(pulses[-1] + 1) == LOG_CLOCKS
    with open_block(_FromTotals(keys, lanes, interval), simulator=simulator) as block:
        for spread in (1, 100, 1000, 10_000, CARRIED_LOG_WEIGHT.highest - 200):
            log_weights = rng.integers(-spread, spread, size=(lanes, 1)) + rng.integers(200, size=(lanes, slots))
            totals = cumulate(keys, scale(log_weights))[:, -1]
            octaves = np.logaddexp2.reduce(log_weights.ravel() * CARRIED_LOG_WEIGHT.lsb) - np.log2(log_weights.size)
            code = CARRIED_LOG_WEIGHT.encode(octaves)
            expected = carried_weights(keys, totals, code)[source_lanes(lanes, slots)]
            for known in (1, 0):
                trace = block.run({"totals": totals, "log_mean": code * start, "known": known * start, "start": start})
                expect_equal("carried", trace["carried"][pulses].T, known * expected)
