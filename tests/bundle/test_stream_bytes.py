"""Whole cores with `--stream-bytes`: against cocotbext-axi with pauses, and against their stated clock counts."""

import numpy as np
import pytest

import pfgen as pf
from pfgen.bundle.vectors import Steps
from pfgen.core.streams import SHORT_FLAG, STREAM_BYTES
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.sim.benches.axi import check_actions, check_writes_during_steps, exchange_buffers
from pfgen.sim.core import vectors
from pfgen.sim.core.stimulus import awkward_rows

TINY = {"particles": 16, "lanes": 1, "outputs": "mean"}


def many_readings(count):
    """A model whose input is long and whose arithmetic is small: it reads only the first of its inputs and the last."""

    class Many(pf.Model):
        x = pf.State(-8, 8)
        y = pf.Observation(-8, 8)
        locals().update({f"u{index}": pf.Input(-1, 1) for index in range(count)})

        def start(self):
            return {"x": pf.Uniform(-1, 1)}

        def move(self):
            return {"x": self.x / 2 + self.u0 - getattr(self, f"u{count - 1}")}

        def observe(self):
            return {"y": pf.Normal(self.x, 1)}

    return Many


class Ring(pf.Model):
    """A model whose estimate is long and whose arithmetic is small."""

    names = tuple(f"s{index}" for index in range(44))
    y = pf.Observation(-8, 8)
    locals().update({name: pf.State(-8, 8, resolution=2**-22) for name in names})

    def start(self):
        return {name: index / 16 or pf.Uniform(-1, 1) for index, name in enumerate(self.names)}

    def move(self):
        return {name: getattr(self, self.names[index - 1]) for index, name in enumerate(self.names)}

    def observe(self):
        return {"y": pf.Normal(self.s0, 1)}


class Colours(pf.Model):
    x = pf.State(0, 4)
    frame = pf.Frame(9, 7, colour=True)

    def start(self):
        return {"x": pf.Uniform(0, 4)}

    def move(self):
        return {"x": pf.Uniform(self.x - 0.25, self.x + 0.25)}

    def observe(self):
        return {"frame": pf.LogLikelihood(self.frame.window(self.x, 1, 1, 2).sum(lambda p: p.channels[2] / 64))}


def rows_of(design, steps):
    chance = np.random.default_rng(0)
    if frame := design.system.frame:
        return [
            {"frame": None if step % 4 == 3 else chance.uniform(0, 255, frame.array_shape)} for step in range(steps)
        ]
    names = [column.name for column in (*design.log_schema.inputs, *design.log_schema.observations)]
    return [{name: chance.uniform(-1, 1) for name in names} for _ in range(steps)]


@pytest.mark.slow_cases("16", "32")
@pytest.mark.parametrize("size", STREAM_BYTES)
def test_each_width_against_cocotbext_axi(size):
    design = pf.Design(many_readings(22), **TINY | {"outputs": "heaviest,likelihood"}, stream_bytes=size)
    assert design.streams.field_transfers > 1
    packets = tuple(map(design.encode, rows_of(design, 10)))
    golden = GoldenFilter(design.replace(stream_bytes=None))
    check_actions(design, [Steps(packets, tuple(map(golden.step_packet, packets)))])


def test_frames_and_registers_against_cocotbext_axi(designs):
    check_actions(designs["beside"], vectors.testbench_actions(designs["beside"]))


def test_pause_restart_and_writes_respect_a_step_of_many_transfers(designs):
    design = designs["awkward"].replace(stream_bytes=4)
    assert check_writes_during_steps(design, tuple(map(design.encode, awkward_rows(design, 16)))) >= 1


def test_a_buffer_from_python_and_one_that_is_cut_short():
    design = pf.Design(many_readings(2), **TINY, stream_bytes=8)
    rows = rows_of(design, 3)
    buffer = b"".join(map(design.encode_bytes, rows))
    whole, cut = exchange_buffers(design, [buffer, buffer[:5]])
    means = [design.decode(int.from_bytes(whole[at : at + 8], "little")).values["x"] for at in (0, 8, 16)]
    assert means == list(pf.run(design, rows).estimates["x"])
    assert (whole[-1] & SHORT_FLAG, cut[-1] & SHORT_FLAG) == (0, SHORT_FLAG)


@pytest.mark.slow_cases("estimate")
@pytest.mark.parametrize(
    ("model", "outputs"),
    [(many_readings(60), "heaviest"), (Colours, "mean"), (Ring, "heaviest")],
    ids=["fields", "frame", "estimate"],
)
def test_the_stated_clocks_are_true_where_a_stream_sets_the_pace(model, outputs):
    design = pf.Design(model, particles=16, lanes=1 if model is Colours else 2, outputs=outputs, stream_bytes=4)
    assert design.cycles_per_step == max(design.streams.input_clocks, design.streams.output_transfers + 1)
    found = pf.verify(design, rows_of(design, 8), simulator="icarus")
    assert found.mismatches == 0
    assert (found.cycles_per_step, found.latency_cycles) == (design.cycles_per_step, design.latency_cycles)
