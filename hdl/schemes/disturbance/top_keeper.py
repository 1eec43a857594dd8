"""Keeps the N heaviest children, for `keep=top`."""

from amaranth.hdl import Array, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.timing import scaler_clocks, sorter_latency
from pfgen.design import Design
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.linear_weights import EXPONENT_POSITION, STEP_BITS, WEIGHT_BITS, sum_width
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.hdl.lib.accumulator import accumulate
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.lib.sorter import Sorter
from pfgen.hdl.ports import shape_of, weighted_signature
from pfgen.hdl.schemes.parts.lane_scaler import LaneScaler
from pfgen.hdl.schemes.parts.log_sums import QUOTIENT_CLOCKS, log_quotient_of_sum, logarithm
from pfgen.schemes.disturbance import KEEP_CLOCKS, SHARE_CLOCKS
from pfgen.schemes.parts.log_sums import LOG_SUM_CLOCKS, REMAINDER_BITS, fine_log

_CARRIED = shape_of(CARRIED_LOG_WEIGHT)


class TopKeeper(wiring.Component):
    """Takes from `fewest` to `most` rounds of N children on `i`, and gives the N heaviest on `o`, lightest first.

    The sorter gives the children that are dropped first, so their sum is known when the kept ones follow. Each of those
    gains an equal share of it, and is divided by the rounds, which keeps the mean weight. Unless `informative`, the
    first round comes out unchanged instead, in the same clocks: KEEP_CLOCKS after the sorter's last N.
    """

    def __init__(self, design: Design, fewest: int, most: int, *, gaps: bool) -> None:
        self._design = design
        self._fewest = fewest
        self._most = most
        self._gaps = gaps
        children = weighted_signature(design)
        super().__init__({"i": In(children), "informative": In(1), "o": Out(children)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = self._design.particles
        m.submodules.sorter = sorter = Sorter(
            _CARRIED, self._most * count, fewest=self._fewest * count, descending=False, gaps=self._gaps
        )
        stated = sorter_latency(self._most * count, varying=self._fewest < self._most)
        require_latency("The sorter", stated=stated, built=sorter.latency)
        m.d.comb += [
            sorter.i.valid.eq(self.i.valid),
            sorter.i.last.eq(self.i.last),
            sorter.i.key.eq(self.i.log_weight[0]),
        ]

        # Rounds that have gone into the sorter and not yet come out.
        waiting = Signal(range(self._most + 1))
        slot_in, round_in = self._count_slots(m, self.i.valid, "slot_in")
        slot_out, round_out = self._count_slots(m, sorter.o.valid, "slot_out")
        m.d.sync += waiting.eq(waiting + round_in - round_out)
        several = Signal()
        with m.If(round_in):
            m.d.sync += several.eq(waiting != 0)
        selecting = delayed(m, several & self.informative, "selecting", flag=True)

        key = delayed(m, sorter.o.key, "key")
        dropped = delayed(m, sorter.o.valid & (waiting != 1), "dropped", flag=True)
        share = self._share(m, key, dropped, delayed(m, round_out & (waiting == 2), "last_dropped", flag=True))
        log_rounds = self._log_rounds(m, waiting)
        raised = log_quotient_of_sum(m, delayed(m, key, "kept_key", SHARE_CLOCKS - 1), share, log_rounds, "raised")
        require_latency("A kept child's weight", stated=KEEP_CLOCKS, built=SHARE_CLOCKS + QUOTIENT_CLOCKS)

        child = Signal(range(self._most * count))
        with m.If(self.i.valid):
            m.d.sync += child.eq(Mux(self.i.last, 0, child + 1))
        kept = delayed(m, Mux(selecting, sorter.o.index, slot_out), "kept", KEEP_CLOCKS - MEMORY_READ_CLOCKS)
        state = _recall(m, "children", self._most * count, self.i.state, self.i.valid, child, kept)
        in_first_round = self.i.valid & (waiting == 0)
        unchanged = _recall(m, "first_round", count, self.i.log_weight[0], in_first_round, slot_in, kept)
        m.d.comb += [
            self.o.valid.eq(delayed(m, sorter.o.valid & (waiting == 1), "kept_valid", KEEP_CLOCKS, flag=True)),
            self.o.last.eq(delayed(m, sorter.o.last, "kept_last", KEEP_CLOCKS, flag=True)),
            self.o.state.eq(state),
            self.o.log_weight[0].eq(Mux(selecting, raised, unchanged)),
        ]
        return m

    def _count_slots(self, m: Module, valid: Value, name: str) -> tuple[Value, Value]:
        """The slot of the item that is `valid`, and whether it ends a round."""
        slot = Signal(range(self._design.particles), name=name)
        final = Signal(name=f"final_{name}")
        with m.If(valid):
            m.d.sync += [slot.eq(Mux(final, 0, slot + 1)), final.eq(slot == self._design.particles - 2)]
        return slot, valid & final

    def _log_rounds(self, m: Module, earlier_rounds: Value) -> Value:
        """The log of the step's rounds, from two clocks after its last child."""
        total = Signal(range(fine_log(self._most) + (1 << REMAINDER_BITS)), name="log_rounds")
        logs = Array(Const(fine_log(rounds + 1), len(total)) for rounds in range(self._most))
        fine = delayed(m, logs[earlier_rounds], "fine_log")
        with m.If(delayed(m, self.i.valid & self.i.last, "all_in", flag=True)):
            m.d.sync += total.eq(fine + total[:REMAINDER_BITS])
        return total[REMAINDER_BITS:]

    def _share(self, m: Module, key: Value, dropped: Value, last: Value) -> Value:
        """The log of the dropped weight over N, from SHARE_CLOCKS after the last of it until the next step's."""
        count = self._design.particles
        m.submodules.dropped_weights = scaler = LaneScaler(1)
        m.d.comb += [scaler.valid.eq(dropped), scaler.last.eq(last), scaler.log_weight[0].eq(key)]
        scaled, one = scaler.scaled, 1 << (WEIGHT_BITS - STEP_BITS)
        shape = unsigned(sum_width(self._most * count))
        total = accumulate(m, scaled.weight[0], scaled.shift[0], "total", shape=shape, step_bits=STEP_BITS)
        require_latency("The dropped weight's share", stated=SHARE_CLOCKS, built=scaler_clocks() + 1 + LOG_SUM_CLOCKS)
        base = scaled.exponent[0].shift_left(EXPONENT_POSITION)
        return logarithm(m, total, "share", least=one, divisor=count * one, base=base)


def _recall(m: Module, name: str, depth: int, word: Value, enable: Value, write_slot: Value, read_slot: Value) -> Value:
    """Store `word`s, and give back the one at `read_slot`, MEMORY_READ_CLOCKS later."""
    m.submodules[name] = words = ram(Value.cast(word).shape(), depth)
    write(m, words, write_slot, word, enable)
    return read(m, words, read_slot, f"{name}_word")
