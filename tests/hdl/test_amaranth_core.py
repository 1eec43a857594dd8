"""`pfgen.Core` inside a user's Amaranth design."""

import runpy
from pathlib import Path

from amaranth.sim import Simulator

import pfgen as pf
from pfgen.interface.registers import IDENTITY, RegisterMap

EXAMPLE = Path(__file__).parents[2] / "examples" / "amaranth" / "smoother.py"


async def send(ctx, stream, payload):
    ctx.set(stream.payload, payload)
    ctx.set(stream.valid, 1)
    await ctx.tick().until(stream.ready)
    ctx.set(stream.valid, 0)


async def receive(ctx, stream):
    ctx.set(stream.ready, 1)
    (payload,) = await ctx.tick().sample(stream.payload).until(stream.valid)
    ctx.set(stream.ready, 0)
    return payload


def simulate(component, testbench):
    finished = []

    async def whole(ctx):
        await testbench(ctx)
        finished.append(True)

    simulator = Simulator(component)
    simulator.add_clock(1e-8)
    simulator.add_testbench(whole)
    while not finished and simulator.advance():
        pass
    assert finished


def test_named_fields_and_the_register_port():
    design = pf.Design("linear", particles=16, lanes=1, outputs="mean", control="axi-lite")
    core = pf.Core(design)
    readings = [0.5, -1.25]
    wanted = pf.run(design, {"y": readings}).estimates["x"]

    async def testbench(ctx):
        for y, x in zip(readings, wanted, strict=True):
            await send(ctx, core.i, {"data": {"y": design.input_packet["y"].format.encode(y), "present": 1}, "last": 1})
            estimate = await receive(ctx, core.o)
            assert design.output_packet["x"].format.decode(estimate.data.x) == x
        for address, word in ((0, IDENTITY), (RegisterMap(design).steps.address, len(readings))):
            await send(ctx, core.control.ar, {"addr": address})
            assert (await receive(ctx, core.control.r)).data == word

    simulate(core, testbench)


def test_the_manuals_example():
    names = runpy.run_path(str(EXAMPLE))
    smoother, design = names["Smoother"](), names["design"]
    assert "control" not in smoother.core.signature.members
    wanted = pf.run(design, {"y": [1.5]}).estimates["x"][0]

    async def testbench(ctx):
        await send(ctx, smoother.samples, design.input_packet["y"].format.encode(1.5))
        assert design.output_packet["x"].format.decode(await receive(ctx, smoother.means)) == wanted

    simulate(smoother, testbench)


def test_streams_of_a_chosen_width_and_the_interrupt_port():
    design = pf.Design("linear", particles=16, lanes=1, outputs="mean,sd", control="cpu", stream_bytes=4)
    core = pf.Core(design)
    wanted = pf.run(design, {"y": [0.5]}).estimates["x_sd"][0]

    async def testbench(ctx):
        await send(
            ctx, core.i, {"data": int.from_bytes(design.encode_bytes({"y": 0.5}), "little"), "keep": 15, "last": 1}
        )
        low, high = await receive(ctx, core.o), await receive(ctx, core.o)
        assert (low.last, low.keep, high.last, high.keep, ctx.get(core.irq)) == (0, 0b1111, 1, 0b0111, 0)
        assert design.decode(high.data << 32 | low.data).values["x_sd"] == wanted

    simulate(core, testbench)
