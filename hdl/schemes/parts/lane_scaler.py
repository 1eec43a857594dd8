"""Linear weights from logarithmic ones, scaled by each lane's running maximum exponent."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.linear_weights import CLEAR, EXPONENT, EXPONENT_POSITION, SCALER_CLOCKS, WEIGHT_BITS, WEIGHT_TABLE
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.hdl.lib.latency import require_latency

SHIFT = range(CLEAR + 1)
_DEPTH_BITS = (CLEAR - 1).bit_length()


def scaled_signature(lanes: int) -> wiring.Signature:
    """Linear weights. A lane's sum is `(sum >> STEP_BITS * shift) + weight`, or `weight` alone when `shift` is CLEAR.

    `shift` is CLEAR for a step's first particle. While `valid` is low, `weight` and `shift` are zero and `exponent`
    holds, so a sum needs no enable.
    """
    return wiring.Signature(
        {
            "valid": Out(1),
            "last": Out(1),
            "weight": Out(data.ArrayLayout(WEIGHT_BITS, lanes)),
            "exponent": Out(data.ArrayLayout(signed(EXPONENT.width), lanes)),
            "shift": Out(data.ArrayLayout(SHIFT, lanes)),
        }
    )


def _shift_between(low: Value, high: Value) -> Value:
    """The shift that takes a sum from exponent `low` to exponent `high`."""
    rise = (high - low)[: EXPONENT.width]
    return Mux(rise[_DEPTH_BITS:].any(), CLEAR, rise[:_DEPTH_BITS])


class LaneScaler(wiring.Component):
    """Turns each lane's `log_weight` into `scaled`, SCALER_CLOCKS later. A step may follow `last` at once.

    Each lane has its own exponent, so a lane whose weights are all far below the others' loses no precision.
    """

    latency = SCALER_CLOCKS

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        super().__init__(
            {
                "valid": In(1),
                "last": In(1),
                "log_weight": In(data.ArrayLayout(signed(CARRIED_LOG_WEIGHT.width), lanes)),
                "scaled": Out(scaled_signature(lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        valid, last = Signal(2), Signal(2)
        require_latency("The scaler", stated=self.latency, built=len(valid) + 1)
        m.d.sync += Cat(valid, self.scaled.valid).eq(Cat(self.valid, valid))
        m.d.sync += Cat(last, self.scaled.last).eq(Cat(self.valid & self.last, last))

        first, was_first = Signal(init=1), Signal()
        with m.If(self.valid):
            m.d.sync += first.eq(self.last)
        m.d.sync += was_first.eq(self.valid & first)

        for lane in range(self._lanes):
            if lane % 2 == 0:  # A block RAM has two ports.
                m.submodules[f"table{lane}"] = table = memory.Memory(
                    shape=WEIGHT_BITS, depth=len(WEIGHT_TABLE), init=WEIGHT_TABLE
                )
            port = table.read_port()

            top = Signal(signed(EXPONENT.width), reset_less=True)
            log_weight = Signal(signed(CARRIED_LOG_WEIGHT.width), reset_less=True)
            offered = self.log_weight[lane][EXPONENT_POSITION:].as_signed()
            with m.If(self.valid & (first | (offered > top))):
                m.d.sync += top.eq(offered)
            m.d.sync += log_weight.eq(self.log_weight[lane])

            previous = Signal.like(top)
            vanishes = Signal(init=1)
            shift = Signal(SHIFT)
            depth = (top - log_weight[EXPONENT_POSITION:].as_signed())[: EXPONENT.width]
            m.d.comb += port.addr.eq(Cat(~log_weight[:EXPONENT_POSITION], depth[:_DEPTH_BITS]))
            m.d.sync += [
                previous.eq(top),
                vanishes.eq(~valid[0] | depth[_DEPTH_BITS:].any()),
                shift.eq(Mux(was_first, CLEAR, _shift_between(previous, top))),
            ]

            weight = Signal(WEIGHT_BITS, reset_less=True)
            m.d.sync += [
                weight.eq(Mux(vanishes, 0, port.data)),
                self.scaled.exponent[lane].eq(previous),
                self.scaled.shift[lane].eq(shift),
            ]
            m.d.comb += self.scaled.weight[lane].eq(weight)
        return m


def scale(m: Module, weighted: wiring.PureInterface) -> wiring.PureInterface:
    """The linear weights of `weighted` particles, from a new `LaneScaler`."""
    m.submodules.lane_scaler = scaler = LaneScaler(len(weighted.log_weight))
    m.d.comb += [
        scaler.valid.eq(weighted.valid),
        scaler.last.eq(weighted.last),
        scaler.log_weight.eq(weighted.log_weight),
    ]
    scaled: wiring.PureInterface = scaler.scaled
    return scaled
