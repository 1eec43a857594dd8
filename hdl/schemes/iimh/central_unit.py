"""The central unit: global thresholds, and resampling between the PEs.

Held particles sit in registers, so resampling between PEs is a crossbar.
"""

from amaranth.hdl import Array, Module, Mux, ShapeLike, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.iimh.classifier import THRESHOLDS
from pfgen.hdl.schemes.iimh.shares import Shares
from pfgen.schemes.iimh import LOG_FACTOR, THRESHOLD_CLOCKS, crossbar_clocks

LOG_FACTORS = data.StructLayout({"upper": shape_of(LOG_FACTOR), "lower": shape_of(LOG_FACTOR)})
"""log2 t1 and log2 t2."""


class CentralUnit(wiring.Component):
    """Gives all PEs their `thresholds`, and fills every slot that is not kept from a PE chosen by its partial sum.

    `thresholds` is `log_mean` plus `log_factors`, a clock later. `summed` takes the partial `sums`, and they govern
    the choices from `share_clocks(lanes)` later. Each clock's `random` picks a PE for each lane's slot, whose `own`,
    `held` and `keep` must come `CHOICE_CLOCKS` after it. `parents[p]` is then, `latency` clocks later, `own[p]` if
    `keep[p]`, or else the chosen PE's `held`. With one PE there is nothing to choose, and no logic for it.
    """

    def __init__(self, shape: ShapeLike, lanes: int, sum_bits: int) -> None:
        self._lanes = lanes
        self._sum_bits = sum_bits
        self.latency = crossbar_clocks(lanes)
        particles = data.ArrayLayout(shape, lanes)
        super().__init__(
            {
                "log_mean": In(shape_of(CARRIED_LOG_WEIGHT)),
                "log_factors": In(LOG_FACTORS),
                "thresholds": Out(THRESHOLDS),
                "summed": In(1),
                "sums": In(data.ArrayLayout(sum_bits, lanes)),
                "random": In(32),
                "own": In(particles),
                "held": In(particles),
                "keep": In(1).array(lanes),
                "parents": Out(particles),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in LOG_FACTORS.members:
            threshold = (self.log_mean + self.log_factors[name])[: CARRIED_LOG_WEIGHT.width]
            m.d.comb += self.thresholds[name].eq(delayed(m, threshold, name, THRESHOLD_CLOCKS))

        for lane, offer in enumerate(self._offers(m)):
            keep = delayed(m, self.keep[lane], f"keep{lane}", self.latency - 1)
            own = delayed(m, self.own[lane], f"own{lane}", self.latency - 1)
            m.d.comb += self.parents[lane].eq(delayed(m, Mux(keep, own, offer), f"parent{lane}"))
        return m

    def _offers(self, m: Module) -> list[Value]:
        """The held particle of each lane's chosen PE, a clock before `parents`."""
        held = [Value.cast(self.held[lane]) for lane in range(self._lanes)]
        if self._lanes == 1:
            return held
        m.submodules.shares = shares = Shares(self._lanes, self._sum_bits)
        m.d.comb += [shares.summed.eq(self.summed), shares.sums.eq(self.sums), shares.random.eq(self.random)]
        offers = []
        for lane, choice in enumerate(shares.choice):
            offer, clocks = _select(m, held, choice, f"crossbar{lane}")
            require_latency("The crossbar", stated=self.latency, built=clocks + 1)
            offers.append(offer)
        return offers


def _select(m: Module, words: list[Value], index: Value, name: str) -> tuple[Value, int]:
    """`words[index]`, through a tree of four-way multiplexers; and the registers between its levels."""
    clocks = 0
    while len(words) > 4:
        words = [delayed(m, Array(words[at : at + 4])[index[:2]], name) for at in range(0, len(words), 4)]
        index = delayed(m, index[2:], f"{name}_index")
        clocks += 1
    return Value.cast(Array(words)[index]), clocks
