"""Linear weights from logarithmic ones, scaled by the running maximum of all lanes."""

from itertools import combinations

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.schedule import RADIX, octave_clocks, weight_clocks
from pfgen.core.estimator.weights import DEPTH_BITS, PHASE_BITS, SQUARED_WEIGHTS, WEIGHTS
from pfgen.formats.linear_weights import CLEAR
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_FRACTION_BITS
from pfgen.hdl.estimator.exponentials import Exponentials
from pfgen.hdl.lib.arithmetic import DelayLine
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed

OCTAVE = signed(CARRIED_LOG_WEIGHT.width - LOG_FRACTION_BITS)
SHIFT = range(CLEAR + 1)
_SHIFT_BITS = (CLEAR - 1).bit_length()
_LIVE_BITS = DEPTH_BITS - LOG_FRACTION_BITS


class Scaler(wiring.Component):
    """Turns each lane's `log_weight` into `weight`, and with `squares` into `square`, `weight_clocks` later.

    `octave` follows by `octave_clocks`, and holds while `valid` is low. `shift` comes a clock after that: the steps by
    which the sums' exponent rose, at most CLEAR; and CLEAR for a step's first particles, which may follow `last`.
    """

    def __init__(self, lanes: int, *, squares: bool) -> None:
        self._lanes = lanes
        self._functions = {"weight": WEIGHTS} | ({"square": SQUARED_WEIGHTS} if squares else {})
        super().__init__(
            {
                "valid": In(1),
                "last": In(1),
                "log_weight": In(data.ArrayLayout(signed(CARRIED_LOG_WEIGHT.width), lanes)),
                "octave": Out(OCTAVE),
                "shift": Out(SHIFT),
                **{name: Out(data.ArrayLayout(function.bits, lanes)) for name, function in self._functions.items()},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes, known = self._lanes, octave_clocks(self._lanes)
        require_latency("The scaler", stated=weight_clocks(lanes), built=known + 1 + Exponentials.latency)
        self._follow_maximum(m)

        tables = []
        for name, function in self._functions.items():
            m.submodules[f"{name}s"] = table = Exponentials(function, lanes)
            m.d.comb += getattr(self, name).eq(table.value)
            tables.append(table)
        for lane in range(lanes):
            log_weight = delayed(m, self.log_weight[lane], f"log_weight{lane}", known)
            below = (self.octave - log_weight[LOG_FRACTION_BITS:].as_signed())[: OCTAVE.width]
            octaves = delayed(m, below, f"octaves{lane}")
            for table in tables:
                m.d.comb += [
                    table.fraction[lane].eq(~log_weight[:LOG_FRACTION_BITS]),
                    table.octaves[lane].eq(octaves[:_LIVE_BITS]),
                    table.vanishes[lane].eq(octaves[_LIVE_BITS:].any()),
                ]
        return m

    def _follow_maximum(self, m: Module) -> None:
        offered = [self.log_weight[lane][LOG_FRACTION_BITS:].as_signed() for lane in range(self._lanes)]
        levels = 0
        while len(offered) > 1:
            levels += 1
            groups = (offered[i : i + RADIX] for i in range(0, len(offered), RADIX))
            offered = [delayed(m, _largest(group), f"largest{levels}_{i}") for i, group in enumerate(groups)]
        require_latency("The largest octave", stated=octave_clocks(self._lanes), built=levels + 1)

        first = Signal(init=1)
        with m.If(self.valid):
            m.d.sync += first.eq(self.last)
        begins = DelayLine(m, self.valid & first, "begins", 0, flag=True)
        valid = delayed(m, self.valid, "valid", levels, flag=True)

        octave = Signal(OCTAVE, reset_less=True, name="running_octave")
        with m.If(begins.at(levels) | (valid & _exceeds(offered[0], octave))):
            m.d.sync += octave.eq(offered[0])
        exponent = octave[PHASE_BITS:]
        rise = (exponent - delayed(m, exponent, "previous"))[: len(exponent)]
        clear = begins.at(levels + 1) | rise[_SHIFT_BITS:].any()
        m.d.comb += self.octave.eq(octave)
        m.d.sync += self.shift.eq(Mux(clear, CLEAR, rise[:_SHIFT_BITS]))


def _largest(values: list[Value]) -> Value:
    """All pairs are compared at once, so that only one carry chain lies on the path."""
    beats = {(i, j): _exceeds(values[j], values[i]) for i, j in combinations(range(len(values)), 2)}
    low = Mux(beats[0, 1], values[1], values[0])
    if len(values) == 2:
        return low
    high_wins = (beats[0, 2] & beats[1, 2]) | (beats[0, 3] & beats[1, 3])
    return Mux(high_wins, Mux(beats[2, 3], values[3], values[2]), low)


def _exceeds(left: Value, right: Value) -> Value:
    """The sign of a difference comes straight from the carry chain. For `>`, Yosys adds a test for equality."""
    return (right - left)[-1]
