"""Linear weights from logarithmic ones, scaled by each lane's running maximum exponent."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.weights import Exponential
from pfgen.core.timing import scaler_clocks
from pfgen.formats.linear_weights import CLEAR, EXPONENT, EXPONENT_POSITION, WEIGHT_BITS, WEIGHT_TABLE
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_FRACTION_BITS
from pfgen.hdl.estimator.exponentials import Exponentials
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.rom import rom_contents

SHIFT = range(CLEAR + 1)
_DEPTH_BITS = (CLEAR - 1).bit_length()
_TABLE = [WEIGHT_TABLE[address ^ ((1 << EXPONENT_POSITION) - 1)] for address in range(len(WEIGHT_TABLE))]
"""By a log-weight's own low bits, and above them the steps by which its exponent lies below the lane's."""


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


class LaneScaler(wiring.Component):
    """Turns each lane's `log_weight` into `scaled`, `latency` clocks later. A step may follow `last` at once.

    Each lane has its own exponent, so a lane whose weights are all far below the others' loses no precision.
    """

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        self.latency = scaler_clocks(lanes)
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
        valid, last = delayed(m, self.valid, "valid", flag=True), delayed(m, self.valid & self.last, "last", flag=True)
        rest = self.latency - 1
        m.d.comb += Cat(self.scaled.valid, self.scaled.last).eq(delayed(m, Cat(valid, last), "flags", rest, flag=True))

        first = Signal(init=1)
        with m.If(self.valid):
            m.d.sync += first.eq(self.last)
        was_first = delayed(m, first, "was_first")

        rows, vanishing = [], []
        for lane in range(self._lanes):
            top = Signal(signed(EXPONENT.width), reset_less=True, name=f"top{lane}")
            offered = self.log_weight[lane][EXPONENT_POSITION:].as_signed()
            difference = top - offered
            leads = first | difference[-1]
            with m.If(self.valid & leads):
                m.d.sync += top.eq(offered)
            steps = Mux(leads, 0, difference[:_DEPTH_BITS])
            rows.append(Cat(self.log_weight[lane][:EXPONENT_POSITION], steps))

            depth = delayed(m, difference, f"depth{lane}")
            near, far, rose = depth[:_DEPTH_BITS], depth[_DEPTH_BITS:], depth[-1]
            vanishing.append(~valid | (~was_first & ~rose & far.any()))
            clears = was_first | (rose & ~(far.all() & near.any()))
            rise = Mux(rose & ~clears, -near, 0)[:_DEPTH_BITS]
            m.d.comb += [
                self.scaled.exponent[lane].eq(delayed(m, top, f"exponent{lane}", rest)),
                self.scaled.shift[lane].eq(delayed(m, Mux(valid, Cat(rise, clears), 0), f"shift{lane}", rest)),
            ]
        weights = (
            self._look_up(m, rom_contents(platform, _TABLE), rows, vanishing)
            if self._lanes > 1
            else [self._work_out(m, rows[0], vanishing[0])]
        )
        m.d.comb += self.scaled.weight.eq(Cat(weights))
        return m

    def _look_up(self, m: Module, words: list[int], rows: list[Value], vanishing: list[Value]) -> list[Value]:
        """Each lane's row of the table, or zero if it is `vanishing` in the next clock."""
        require_latency("The scaler", stated=self.latency, built=2)  # The table, and a register.
        weights = []
        for lane, (row, vanishes) in enumerate(zip(rows, vanishing, strict=True)):
            if lane % 2 == 0:  # A block RAM has two ports.
                m.submodules[f"table{lane}"] = table = memory.Memory(shape=WEIGHT_BITS, depth=len(_TABLE), init=words)
            port = table.read_port()
            m.d.comb += port.addr.eq(row)
            weights.append(delayed(m, Mux(vanishes, 0, port.data), f"weight{lane}"))
        return weights

    def _work_out(self, m: Module, row: Value, vanishes: Value) -> Value:
        """The same without a RAM, of which the small devices that one lane suits have few."""
        m.submodules.powers = powers = Exponentials(Exponential(WEIGHT_BITS, LOG_FRACTION_BITS, WEIGHT_BITS + 1), 1)
        require_latency("The scaler", stated=self.latency, built=1 + powers.latency)
        depth = Cat(~row[:EXPONENT_POSITION], row[EXPONENT_POSITION:])
        m.d.comb += [
            powers.fraction[0].eq(depth),
            powers.octaves[0].eq(delayed(m, depth[LOG_FRACTION_BITS:], "octaves")),
            powers.vanishes.eq(vanishes),
        ]
        weight: Value = powers.value[0]
        return weight
