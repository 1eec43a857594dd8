"""The log-weights that children take along when they change lanes."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_FRACTION_BITS, LOG_WEIGHT
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.parts.reweigher import floored
from pfgen.schemes.parts.search_keys import Keys
from pfgen.schemes.systematic import CARRY_CLOCKS


class CarriedWeights(wiring.Component):
    """`carried[q]` is what lane q's next proposal carries: the log of its parent lane's mean weight, less `log_mean`.

    `totals` are the lanes' last keys, and `update` takes in `log_mean`. Until the first update every weight is zero.
    Slot j of lane q came from lane q − j, so a ring that turns at each `advance` stands in for a delay line beside the
    model. After `last` it goes back to slot 0; from then it follows `update` by `latency` clocks, and `totals` by
    one more.
    """

    latency = CARRY_CLOCKS

    def __init__(self, keys: Keys, lanes: int) -> None:
        self._keys = keys
        self._lanes = lanes
        super().__init__(
            {
                "totals": In(data.ArrayLayout(keys.width, lanes)),
                "log_mean": In(shape_of(CARRIED_LOG_WEIGHT)),
                "update": In(1),
                "advance": In(1),
                "last": In(1),
                "carried": Out(data.ArrayLayout(shape_of(LOG_WEIGHT), lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        common = Signal(self._keys.exponent_bits + 2 + LOG_FRACTION_BITS, reset_less=True)
        updated = Signal()
        with m.If(self.update):
            m.d.sync += [common.eq(self.log_mean + self._keys.log_bias), updated.eq(1)]
        known = delayed(m, updated, "known", flag=True)

        waiting = Signal(init=1)
        with m.If(self.advance):
            m.d.sync += waiting.eq(self.last)

        ring = [Signal(shape_of(LOG_WEIGHT), reset_less=True, name=f"ring{lane}") for lane in range(self._lanes)]
        for lane, weight in enumerate(ring):
            relative = delayed(m, self._log2(m, self.totals[lane], lane) - common, f"relative{lane}")
            first = Signal(signed(LOG_WEIGHT.width), reset_less=True, name=f"first{lane}")
            m.d.sync += first.eq(Mux(known, floored(relative, LOG_WEIGHT), 0))
            with m.If(self.advance | waiting):
                m.d.sync += weight.eq(Mux(self.advance, ring[lane - 1], first))
            m.d.comb += self.carried[lane].eq(weight)
        require_latency("A carried weight", stated=self.latency, built=4)  # `common`, `relative`, `first`, the ring.
        return m

    def _log2(self, m: Module, key: Value, lane: int) -> Value:
        """4 × the key's exponent, plus log2 of its mantissa with the point after the top nibble. Two clocks."""
        top = key[: self._keys.mantissa_bits][-4 - LOG_FRACTION_BITS :]
        octave = Signal(2, reset_less=True, name=f"octave{lane}")
        index = Signal(LOG_FRACTION_BITS, reset_less=True, name=f"index{lane}")
        m.d.sync += [octave.eq(0), index.eq(top)]
        for position in range(1, 4):
            with m.If(top[LOG_FRACTION_BITS + position]):
                m.d.sync += [octave.eq(position), index.eq(top[position:])]

        fraction = Signal(LOG_FRACTION_BITS, reset_less=True, name=f"fraction{lane}")
        with m.Switch(index):
            for case, entry in enumerate(self._keys.log_table):
                with m.Case(case):
                    m.d.sync += fraction.eq(entry)
        return Cat(fraction, octave, key[self._keys.mantissa_bits :])
