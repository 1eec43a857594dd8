"""The estimate, on circuits whose size is known. tests/cli/test_synth_command.py holds a whole core's to Yosys."""

import operator

import pytest
from amaranth.hdl import Array, Cat, Const, Module, Mux, ResetInserter, Shape, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

import pfgen as pf
from pfgen.hdl.lib.multiplier import multiplied
from pfgen.hdl.lib.pipeline import delayed
from pfgen.schemes import hardware_schemes
from pfgen.synth.devices.resources import Resources
from pfgen.synth.devices.targets import TARGETS
from pfgen.synth.estimate.circuit import Circuit
from pfgen.synth.estimate.forecast import Forecast

FAMILIES = ("ecp5-85f", "xc7", "ice40-up5k")


class Block(wiring.Component):
    def __init__(self, logic):
        self._logic = logic
        super().__init__({"a": In(18), "b": In(18), "y": Out(72)})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.y.eq(self._logic(m, self.a, self.b))
        return m


def totals(logic):
    forecast = Forecast(Block(logic))
    return [forecast.on(TARGETS[target]).total for target in FAMILIES]


def chosen_by_switch(m, a, b):
    result = Signal(8, init=200)
    with m.Switch(a.as_unsigned()[:2]):
        for case in range(min(3, 2 ** len(a))):
            with m.Case(case), m.If(b != case):
                m.d.comb += result.word_select(a.as_unsigned()[0], 4).eq(b + case)
    with m.Switch(Cat(b, Const(0, 3))[:3]):
        for case in (0, 1, 2, 5):
            with m.Case(case):
                m.d.comb += Cat(result[7], result[:2]).eq(a - case)
    return result


BINARY = ["add", "sub", "and_", "or_", "xor", "eq", "ne", "lt", "le", "gt", "ge"]
EXPRESSIONS = [
    *(lambda m, a, b, name=name: getattr(operator, name)(a, b) for name in BINARY),
    lambda m, a, b: Cat(-a, ~b, a.any(), b.all(), a.xor(), abs(b)),
    lambda m, a, b: a >> b.as_unsigned()[:3],
    lambda m, a, b: a << b.as_unsigned()[:3],
    lambda m, a, b: Cat(a).word_select(b.as_unsigned()[:2], 3),
    lambda m, a, b: Mux(a[0], a.as_signed(), b),
    lambda m, a, b: Array([a, b, 5, -1])[Cat(a[0], b[0])],
    lambda m, a, b: Cat(a.as_unsigned() // (b.as_unsigned() | 1), a.as_unsigned() % (b.as_unsigned() | 1)),
    chosen_by_switch,
]
CONSTANTS = st.builds(
    lambda value, *shape: Const(value % 256, Shape(*shape)), st.integers(), st.integers(1, 8), st.booleans()
)


@settings(max_examples=20)
@given(CONSTANTS, CONSTANTS)
def test_constants_fold_to_what_amaranth_makes_of_them(a, b):
    class Folded(wiring.Component):
        y: Out(20).array(len(EXPRESSIONS))

        def elaborate(self, platform):
            m = Module()
            m.d.comb += [y.eq(Value.cast(each(m, a, b))) for y, each in zip(self.y, EXPRESSIONS, strict=True)]
            return m

    async def compare(context):
        assert Circuit(Folded()).outputs == [context.get(y) >> bit & 1 for y in simulated.y for bit in range(20)]

    simulator = Simulator(simulated := Folded())
    simulator.add_testbench(compare)
    simulator.run()


def test_only_bits_that_vary_and_are_read_are_built_and_only_once():
    def logic(m, a, b):
        return Cat(delayed(m, Cat(a + b, Const(0, 4)), "sum")[:10], delayed(m, a + b, "again")[:6])

    assert totals(logic) == [Resources(luts=10, ffs=10)] * 3


def test_a_flip_flop_has_its_own_enable_and_reset_and_xilinx_has_shift_registers():
    def held(m, a, b):
        register = Signal(18, reset_less=True)
        with m.If(b[0]):
            m.d.sync += register.eq(a)
        return delayed(m, Mux(b[1], 0, register), "cleared")

    assert totals(held) == [Resources(ffs=36)] * 3
    waiting = totals(lambda m, a, b: delayed(m, a, "late", 40))
    assert waiting == [Resources(ffs=720), Resources(luts=36), Resources(ffs=720)]


def test_a_product_takes_three_of_an_ice40s_dsps_or_else_luts():
    def logic(m, a, b):
        return multiplied(m, a.as_signed(), b.as_signed(), "product")

    assert [total.dsps for total in totals(logic)] == [1, 1, 3]
    soft = Forecast(Block(logic)).on(TARGETS["ice40-hx8k"]).total
    assert (soft.dsps, soft.luts) == (0, pytest.approx(900, rel=0.2))


@pytest.mark.parametrize(
    ("depth", "width", "reads", "blocks"),
    [(1024, 18, 1, [1, 0.5, 5]), (512, 36, 1, [1, 0.5, 5]), (4096, 8, 2, [4, 2, 16]), (16, 16, 1, [0, 0, 1])],
)
def test_a_memory_takes_the_cheapest_cells(depth, width, reads, blocks):
    def logic(m, a, b):
        m.submodules.words = words = memory.Memory(shape=width, depth=depth, init=[])
        writer, readers = words.write_port(), [words.read_port() for _ in range(reads)]
        m.d.comb += [writer.addr.eq(a), writer.data.eq(Cat(a, b)), writer.en.eq(b[0])]
        m.d.comb += [reader.addr.eq(b[number:]) for number, reader in enumerate(readers)]
        return Cat(reader.data for reader in readers)

    assert [total.brams for total in totals(logic)] == blocks


def test_like_blocks_are_elaborated_once_and_counted_each_time():
    elaborated = []

    def stage(m, a, b):
        elaborated.append(a)
        return delayed(m, (a + b)[:18], "sum", flag=True)

    def chain(m, a, b):
        for number in range(6):
            m.submodules[f"stage{number}"] = block = Block(stage)
            m.d.comb += [block.a.eq(a), block.b.eq(b)]
            a = block.y[:18]
        return a

    def wrapped(m, a, b):
        inner = Block(chain)
        m.submodules.inner = ResetInserter(b[0])(inner)
        m.d.comb += [inner.a.eq(a), inner.b.eq(b)]
        return inner.y

    instances = Forecast(Block(wrapped)).on(TARGETS["ecp5-85f"]).instances
    assert len(elaborated) == 1
    assert {path: each.ffs for path, each in instances.items()} == {f"inner.stage{number}": 18 for number in range(6)}


@pytest.mark.parametrize("scheme", hardware_schemes())
def test_every_scheme_has_an_estimate_in_every_family(scheme):
    forecast = Forecast.of_core(pf.Design("linear", particles=256, scheme=scheme, outputs="mean"))
    for target in (*FAMILIES, "xc5v"):
        usage = forecast.on(TARGETS[target])
        assert usage.blocks.keys() >= {"proposal", "weight", "estimator"}
        assert 500 < usage.total.luts < 20_000
