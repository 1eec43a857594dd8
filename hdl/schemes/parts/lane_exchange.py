"""Sends each lane's child to another lane, so that no lane is left with only poor particles."""

from amaranth.hdl import Module, Mux, ShapeLike, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.timing import exchange_clocks
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.schemes.parts.lane_groups import to_lanes


class LaneExchange(wiring.Component):
    """`o[(p + shift) % lanes]` is `i[p]`, `latency` clocks later. Each clock does two bits of the shift.

    `shift` comes `lead` clocks before `i`.
    """

    def __init__(self, shape: ShapeLike, lanes: int, lead: int = 0) -> None:
        self._lanes, self._lead = lanes, lead
        self.latency = exchange_clocks(lanes)
        words = data.ArrayLayout(shape, lanes)
        super().__init__({"i": In(words), "shift": In(range(lanes)), "o": Out(words)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self._lanes
        words = [Value.cast(word) for word in self.i]
        for stage in range(self.latency):
            digit, clocks = self.shift[2 * stage :][:2], self._lead + stage
            digits = [digit] * lanes
            if self._lead:
                digits = to_lanes(m, delayed(m, digit, f"early{stage}", clocks - 1, flag=True), lanes, f"digit{stage}")
            elif clocks:
                digits = [delayed(m, digit, f"digit{stage}", clocks)] * lanes
            choices = [[words[(lane - places * 4**stage) % lanes] for places in range(4)] for lane in range(lanes)]
            words = [delayed(m, _choose(digits[lane], choices[lane]), f"stage{stage}_{lane}") for lane in range(lanes)]
        m.d.comb += [Value.cast(output).eq(word) for output, word in zip(self.o, words, strict=True)]
        return m


def _choose(digit: Value, words: list[Value]) -> Value:
    """`words[digit]`, in two 4-input LUTs a bit: the first passes on `digit[0]` if the second needs it."""
    lower = Mux(digit[0], words[1], words[0])
    if len(digit) == 1:
        return lower
    first = Mux(digit[1], digit[0].replicate(len(lower)), lower)
    return Mux(digit[1], (first & words[3]) | (~first & words[2]), first)
