"""With frames, the input's `ready` comes from registers, and every packet still reaches the filter."""

import numpy as np
import pytest
from amaranth.sim import Simulator

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.hdl.filter import transfer_signature
from pfgen.hdl.lib.packet_gate import PacketGate
from pfgen.sim.benches.input_ready import ready_by_clock
from pfgen.sim.core.simulated_core import Step, open_core

PIXELS = 6


class Camera(pf.Model):
    x = pf.State(0, 3)
    frame = pf.Frame(3, 2)

    def start(self):
        return {"x": pf.Uniform(0, 3)}

    def move(self):
        return {"x": pf.Uniform(self.x - 0.25, self.x + 0.25)}

    def observe(self):
        return {"frame": pf.LogLikelihood(self.frame.window(self.x, 1, 1, 2).sum(lambda p: p.value / 64))}


class WideCamera(Camera):
    """Its frames take longer to come than to filter."""

    frame = pf.Frame(12, 10)


def camera(model=Camera, **options):
    return pf.Design(model, particles=16, lanes=1, bits=8, outputs="mean,likelihood", **options)


@pytest.mark.parametrize("options", [{}, {"control": "axi-lite"}, {"control": "cpu"}, {"stream_bytes": 4}], ids=str)
def test_tready_ignores_tlast_and_is_low_in_reset(options):
    design = camera(**options)
    reset = [("0", valid, last) for valid, last in ("0X", "10", "10", "11", "00")]
    idle = [("1", "0", "X")] * (design.datapath.start_clocks + 8)
    traffic = [("1", "1", "1"), *[("1", "1", "0")] * (PIXELS + 3), ("1", "1", "1")]
    seen = ready_by_clock(design, reset + idle + traffic + reset)

    assert all(values in ({"0"}, {"1"}) for values in seen)
    assert seen[: len(reset)] == [{"0"}] * len(reset)
    assert {"1"} in seen[len(reset + idle) :]
    assert seen[-len(reset) + 1 :] == [{"0"}] * (len(reset) - 1), "the reset is synchronous, so it takes one clock"


def test_the_amaranth_cores_ready_ignores_last():
    core, seen = pf.Core(camera()), []

    async def testbench(ctx):
        ctx.set(core.i.valid, 1)
        for clock in range(100):
            seen.append(set())
            for last in (0, 1, clock % 20 == 19):
                ctx.set(core.i.payload.last, last)
                seen[-1].add(ctx.get(core.i.ready))
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()
    assert {frozenset(values) for values in seen} == {frozenset([0]), frozenset([1])}


def test_frames_that_are_whole_absent_or_too_long_give_goldens_estimates():
    design = camera(WideCamera)
    images = np.random.default_rng(0).integers(256, size=(3, 10, 12))
    whole = [design.encode({"frame": image}) for image in images]
    too_long = (*whole[2][:-1], 9, 9, whole[2][-1])
    packets = [whole[0], whole[1], design.encode({}), design.encode({}), whole[2], too_long, whole[0]]
    golden = GoldenFilter(design)
    with open_core(design, simulator="icarus") as core:
        steps = [Step(index, packet) for index, packet in enumerate(packets)]
        words = [int(bits, 2) for _, bits in core.run(steps[:5])]
        assert core.timing().longest_period == design.cycles_per_step == 10 * 12 + 2
        words += [int(bits, 2) for _, bits in core.run(steps[5:])]
    assert words == [golden.step_packet(packet) for packet in packets]


def test_the_gate_passes_every_transfer_once_and_holds_only_a_short_packets_end():
    rng = np.random.default_rng(0)
    bodies = rng.choice([0, 1, PIXELS - 1, PIXELS, PIXELS, PIXELS + 2], 60)
    transfers = [(body, place == body) for body in bodies.tolist() for place in range(body + 1)]
    gate, passed, taken_early = PacketGate(transfer_signature(16), PIXELS), [], set()

    async def testbench(ctx):
        sent, offering = 0, False
        while len(passed) < len(transfers):
            body, last = transfers[min(sent, len(transfers) - 1)]
            accept = rng.random() < 0.2
            offering = offering or (sent < len(transfers) and rng.random() < 0.7)
            ctx.set(gate.accept, accept)
            ctx.set(gate.i.valid, offering)
            ctx.set(gate.i.payload, {"data": sent, "last": last})
            if ctx.get(gate.valid) and (accept or not ctx.get(gate.payload.last)):
                passed.append((ctx.get(gate.payload.data), ctx.get(gate.payload.last)))
            if offering and ctx.get(gate.i.ready):
                sent, offering = sent + 1, False
                if last and not accept:
                    taken_early.add(body)
            await ctx.tick()

    simulator = Simulator(gate)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()
    assert passed == [(number, last) for number, (_, last) in enumerate(transfers)]
    assert taken_early == {1, PIXELS - 1}
