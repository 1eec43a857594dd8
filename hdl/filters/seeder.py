"""Makes the seeds of a filter's random streams."""

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.filters import SEED_ROUNDS, Interleaving
from pfgen.formats.random_streams import SCRAMBLE_CONSTANTS, SEED_BITS, WORD_BITS, scrambled
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.lfsr import Seeds, simon_round
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed


class Seeder(wiring.Component):
    """After `begin`, `word` is each `seed_word` of the `filter` in turn, in the clocks that `Interleaving` states.

    Bit k of `lone` is high with the two words of stream k.
    """

    def __init__(self, plan: Interleaving, seeds: Seeds) -> None:
        self._plan, self._seeds = plan, seeds
        inputs = {"begin": In(1), "filter": In(range(plan.filters))}
        super().__init__({**inputs, "word": Out(WORD_BITS), "lone": Out(plan.lone_streams)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        streams = plan.lone_streams + plan.lane_streams
        m.submodules.pacer = pacer = Pacer(streams, plan.seed_interval)
        m.d.comb += pacer.start.eq(self.begin)
        asking = pacer.valid | delayed(m, pacer.valid, "second", flag=True)
        index = Signal(range(2 * streams))
        with m.If(self.begin):
            m.d.sync += index.eq(0)
        with m.Elif(asking):
            m.d.sync += index.eq(index + 1)

        word = delayed(m, self._key(m) ^ (self.filter.shift_left(SEED_BITS // 2) | index), "plain")
        stages = range(0, len(SCRAMBLE_CONSTANTS), SEED_ROUNDS)
        for done in stages:
            for constant in SCRAMBLE_CONSTANTS[done : done + SEED_ROUNDS]:
                word = simon_round(m, word, constant)
            word = delayed(m, word, f"after_{done + SEED_ROUNDS}")
        require_latency("A seed", stated=plan.seed_latency, built=Pacer.latency + 1 + len(stages))
        lone = Cat(asking & (index[1:] == stream) for stream in range(plan.lone_streams))
        m.d.comb += [self.word.eq(word), self.lone.eq(delayed(m, lone, "lone", 1 + len(stages), flag=True))]
        return m

    def _key(self, m: Module) -> Value:
        """The scrambled seed."""
        seeds = self._seeds
        if seeds.change is None:
            return Const(scrambled(seeds.seed), SEED_BITS)
        key = Signal(SEED_BITS, init=scrambled(seeds.seed))
        with m.If(seeds.load):
            m.d.sync += key.eq(seeds.change ^ scrambled(0))
        return key
