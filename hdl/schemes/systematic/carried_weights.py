"""The log-weights that children take along when they change lanes."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_FRACTION_BITS, LOG_WEIGHT
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import copies, delayed
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.parts.lane_groups import to_lanes
from pfgen.schemes.parts.search_keys import Keys

LOG_BITS = Keys.exponent_bits + 2 + LOG_FRACTION_BITS
LOG_CLOCKS = 2

_LANES_A_MEAN = 8
"""The adders that one register of the mean drives."""


def log_of(m: Module, keys: Keys, key: Value, name: str) -> Value:
    """4 × the exponent of a steady `key`, plus log2 of its mantissa with the point after the top nibble.

    That takes LOG_CLOCKS.
    """
    top = key[: keys.mantissa_bits][-4 - LOG_FRACTION_BITS :]
    upper = top[-2:].any()
    halved = Mux(upper, top[2:], top[:-2])
    octave = delayed(m, Cat(halved[-1], upper), f"{name}_octave")
    index = delayed(m, Mux(halved[-1], halved[1:], halved)[:LOG_FRACTION_BITS], f"{name}_index")

    fraction = Signal(LOG_FRACTION_BITS, reset_less=True, name=f"{name}_fraction")
    with m.Switch(index):
        for case, entry in enumerate(keys.log_table):
            with m.Case(case):
                m.d.sync += fraction.eq(entry)
    return Cat(fraction, octave, key[keys.mantissa_bits :])


class CarriedWeights(wiring.Component):
    """`carried[q]` is what lane q's proposal carries: the log of its parent lane's mean weight, less `log_mean`.

    Slot 0's comes `latency` clocks after `start`, and each other one `interval` clocks after the one before. `log_mean`
    is taken with `start`, and the weights are zero unless it is `known`. `log_totals`, which `log_of` makes of the
    lanes' last keys, are taken a clock later.

    Slot j of lane q came from lane q − j, so a ring that turns once a slot stands in for a delay line beside the model.
    """

    latency = 3  # `common`, `relative` and the ring.

    def __init__(self, keys: Keys, lanes: int, interval: int = 1) -> None:
        self._keys, self._lanes, self._interval = keys, lanes, interval
        super().__init__(
            {
                "start": In(1),
                "log_mean": In(shape_of(CARRIED_LOG_WEIGHT)),
                "known": In(1),
                "log_totals": In(data.ArrayLayout(LOG_BITS, lanes)),
                "carried": Out(data.ArrayLayout(shape_of(LOG_WEIGHT), lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self._lanes
        biased = Mux(self.known, self.log_mean + self._keys.log_bias, 0)[:LOG_BITS]
        common = copies(m, biased, -(-lanes // _LANES_A_MEAN), "common")
        known = to_lanes(m, delayed(m, self.known, "early_known", flag=True), lanes, "known")
        load = to_lanes(m, delayed(m, self.start, "early_load", flag=True), lanes, "load")
        turn = self._turns(m)

        ring = [Signal(shape_of(LOG_WEIGHT), reset_less=True, name=f"ring{lane}") for lane in range(lanes)]
        for lane, weight in enumerate(ring):
            relative = delayed(m, self.log_totals[lane] - common[lane // _LANES_A_MEAN], f"relative{lane}")
            # Zero and the lowest code differ only in their sign.
            too_low = relative[-1] & ~relative[LOG_WEIGHT.width - 1 :].all()
            first = Cat(Mux(known[lane] & ~too_low, relative[: LOG_WEIGHT.width - 1], 0), known[lane] & relative[-1])
            with m.If(turn[lane]):
                m.d.sync += weight.eq(Mux(load[lane], first, ring[lane - 1]))
            m.d.comb += self.carried[lane].eq(weight)
        return m

    def _turns(self, m: Module) -> list[Value]:
        """For each lane, the clocks in which the ring is loaded or turns."""
        if self._interval == 1:
            return [Const(1)] * self._lanes
        m.submodules.pacer = pacer = Pacer(self._keys.slots, self._interval)
        m.d.comb += pacer.start.eq(self.start)
        return to_lanes(m, pacer.valid, self._lanes, "turn")
