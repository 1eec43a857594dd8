"""Chooses a slot's parent among its neighbours.

A tournament finds the heaviest. To draw, it takes each weight as a 12-bit share of that one, sums them, and uses one
multiplier and a 16-bit random number.
"""

from amaranth.hdl import Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.timing import tree_depth
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.prefix_sum import prefix_sums
from pfgen.hdl.schemes.parts.log_sums import logarithm, ratio
from pfgen.schemes.network import DRAW_CLOCKS, UNIFORM_BITS, choice_clocks
from pfgen.schemes.parts.log_sums import LOG_SUM_CLOCKS, RATIO_BITS, RATIO_CLOCKS


class NeighbourChoice(wiring.Component):
    """Takes `degree` log-weights each clock, and gives the number of one as `column`, `latency` clocks later.

    The rule `greedy` takes the first of the heaviest. The others draw by weight, with the `uniform` of `uniform_clock`
    clocks after the weights. With `weighted`, `log_mean` is the log of their mean, `mean_latency` clocks after them.
    """

    def __init__(self, rule: str, degree: int, log_weight: Shape) -> None:
        self._rule = rule
        self._degree = degree
        self.latency = choice_clocks(rule, degree)
        self.uniform_clock = self.latency - DRAW_CLOCKS - 1
        self.mean_latency = self.latency - DRAW_CLOCKS + LOG_SUM_CLOCKS
        super().__init__(
            {
                "log_weights": In(data.ArrayLayout(log_weight, degree)),
                "uniform": In(UNIFORM_BITS),
                "column": Out(range(degree)),
                "log_mean": Out(log_weight),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        heaviest, column = self._tournament(m)
        depth = tree_depth(self._degree)
        if self._rule == "greedy":
            require_latency("The choice of a neighbour", stated=self.latency, built=depth)
            m.d.comb += self.column.eq(column)
            return m

        ratios = []
        for index, log_weight in enumerate(self.log_weights):
            below = heaviest - delayed(m, log_weight, f"offered{index}", depth)
            ratios.append(ratio(m, delayed(m, below[: len(heaviest)], f"depth{index}"), f"ratio{index}"))
        (*sums, total), summing = prefix_sums(m, ratios, most=1 << RATIO_BITS)
        summed = depth + 1 + RATIO_CLOCKS + summing
        # Then come `target`, `passed` and `drawn`.
        require_latency("The choice of a neighbour", stated=self.latency, built=summed + 3)

        target = delayed(m, (total * delayed(m, self.uniform, "held_uniform"))[UNIFORM_BITS:], "target")
        column = Signal.like(self.column, reset_less=True, name="drawn")
        m.d.sync += column.eq(0)
        for index, cumulative in enumerate(sums):
            with m.If(delayed(m, delayed(m, cumulative, f"bound{index}") <= target, f"passed{index}")):
                m.d.sync += column.eq(index + 1)
        m.d.comb += self.column.eq(column)

        if self._rule == "weighted":
            base = delayed(m, heaviest, "base", self.mean_latency - depth - 2)
            one = 1 << RATIO_BITS
            m.d.comb += self.log_mean.eq(logarithm(m, total, "mean", least=one, divisor=self._degree * one, base=base))
        return m

    def _tournament(self, m: Module) -> tuple[Value, Value]:
        """The heaviest weight and its column, after a clock for each round."""
        players = [(weight, Const(index, len(self.column))) for index, weight in enumerate(self.log_weights)]
        for level in range(tree_depth(self._degree)):
            winners = []
            for match in range(0, len(players), 2):
                (weight, column), *rivals = players[match : match + 2]
                for rival_weight, rival_column in rivals:
                    loses = (weight - rival_weight)[-1]
                    weight, column = Mux(loses, rival_weight, weight), Mux(loses, rival_column, column)
                name = f"{level}_{match}"
                winners.append((delayed(m, weight, f"heaviest{name}"), delayed(m, column, f"column{name}")))
            players = winners
        return players[0]
