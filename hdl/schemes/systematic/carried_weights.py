"""The log-weights that children take along when they change lanes."""

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.log_weights import LOG_FRACTION_BITS, LOG_WEIGHT
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.parts.lane_groups import LANES_A_GROUP, lane_groups, to_lanes
from pfgen.schemes.parts.search_keys import Keys

_LEADING_BITS = 4 + LOG_FRACTION_BITS

TOTAL_BITS = Keys.exponent_bits + _LEADING_BITS
"""The top bits of a key, which settle its logarithm."""

LOG_BITS = Keys.exponent_bits + 2 + LOG_FRACTION_BITS


class CarriedWeights(wiring.Component):
    """`carried[q]` is what lane q's proposal carries: the log of its parent lane's mean weight, over that of all lanes.

    Slot 0's comes `latency` clocks after `start`, and each other one `interval` clocks after the one before. `totals`
    are the tops of the lanes' last keys, and must hold from `totals_clock` after `start`. `common` is the log of the
    mean weight plus `keys.log_bias`, and must hold from `common_clock`; the weights are zero unless it is `known`.

    The lanes of a group take turns at one logarithm. Slot j of lane q came from lane q − j, so a ring that turns once
    a slot stands in for a delay line beside the model.
    """

    totals_clock = 1
    common_clock = totals_clock + 3  # The lane's turn, and the logarithm.
    latency = common_clock + 1 + LANES_A_GROUP + 1  # The quotient, the queue and the ring.

    def __init__(self, keys: Keys, lanes: int, interval: int = 1) -> None:
        self._keys, self._lanes, self._interval = keys, lanes, interval
        super().__init__(
            {
                "start": In(1),
                "totals": In(data.ArrayLayout(TOTAL_BITS, lanes)),
                "common": In(LOG_BITS),
                "known": In(1),
                "carried": Out(data.ArrayLayout(shape_of(LOG_WEIGHT), lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self._lanes
        loading = delayed(m, self.start, "loading", self.latency - 2 - Pacer.latency, flag=True)
        load = to_lanes(m, delayed(m, loading, "early_load", Pacer.latency, flag=True), lanes, "load")
        turn = self._turns(m, loading)

        ring = [Signal(shape_of(LOG_WEIGHT), reset_less=True, name=f"ring{lane}") for lane in range(lanes)]
        for index, group in enumerate(lane_groups(lanes)):
            queue = self._weights_in_turn(m, group, index)
            for place, lane in reversed(list(enumerate(group))):
                first = delayed(m, queue, f"queue{lane}", LANES_A_GROUP - place if lane == group[-1] else 1)
                with m.If(turn[lane]):
                    m.d.sync += ring[lane].eq(Mux(load[lane], first, ring[lane - 1]))
                queue = first
        m.d.comb += self.carried.eq(Cat(ring))
        return m

    def _weights_in_turn(self, m: Module, group: range, index: int) -> Value:
        """What the children of each of these lanes carry, one a clock, from the clock after `common_clock`."""
        place = Signal(range(len(group)), name=f"place{index}")
        m.d.sync += place.eq(Mux(self.start, 0, place + 1))
        total = delayed(m, Array(self.totals[lane] for lane in group)[place], f"total{index}")
        relative = delayed(m, self._log2(m, total, index) - self.common, f"relative{index}")
        known = delayed(m, self.known, "late_known")
        # Zero and the lowest code differ only in their sign.
        too_low = relative[-1] & ~relative[LOG_WEIGHT.width - 1 :].all()
        return Cat(Mux(~known | too_low, 0, relative[: LOG_WEIGHT.width - 1]), known & relative[-1])

    def _log2(self, m: Module, total: Value, index: int) -> Value:
        """4 × the key's exponent, plus log2 of its mantissa with the point after the top nibble. Two clocks."""
        leading = total[:_LEADING_BITS]
        upper = leading[-2:].any()
        halved = Mux(upper, leading[2:], leading[:-2])
        octaves = delayed(m, Cat(halved[-1], upper, total[_LEADING_BITS:]), f"octaves{index}", 2)
        row = delayed(m, Mux(halved[-1], halved[1:], halved)[:LOG_FRACTION_BITS], f"row{index}")

        fraction = Signal(LOG_FRACTION_BITS, reset_less=True, name=f"fraction{index}")
        with m.Switch(row):
            for case, entry in enumerate(self._keys.log_table):
                with m.Case(case):
                    m.d.sync += fraction.eq(entry)
        return Cat(fraction, octaves)

    def _turns(self, m: Module, loading: Value) -> list[Value]:
        """For each lane, the clocks in which the ring is loaded or turns."""
        if self._interval == 1:
            return [Const(1)] * self._lanes
        m.submodules.pacer = pacer = Pacer(self._keys.slots, self._interval)
        m.d.comb += pacer.start.eq(loading)
        return to_lanes(m, pacer.valid, self._lanes, "turn")
