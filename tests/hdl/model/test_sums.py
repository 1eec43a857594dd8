"""Sums at any number of terms a clock, long arrays and tables of cells: the Verilog equals golden."""

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.hdl.lib.lfsr import Seeds
from pfgen.hdl.model.lanes import ModelLanes
from pfgen.schemes import hardware_schemes, parse_scheme
from pfgen.sim.benches.model import _check_step, any_states, check_model
from pfgen.sim.block.harness import open_block
from pfgen.sim.core.simulated_core import Step, open_core

FIELD = np.random.default_rng(0).uniform(-1, 0, (13, 9))


class Scanner(pf.Model):
    """A long array, a short one, and detections with fields, in sums of three lengths."""

    x = pf.State(-4, 4)
    heading = pf.Angle()
    gains = pf.State(0.5, 2, count=3)
    offsets = pf.Input(-1, 1, count=3)
    scan = pf.Observation(0, 5, count=26)
    seen = pf.Detections.with_fields(2, id=pf.Observation(0, 3, resolution=1), range=pf.Observation(0, 8))

    def start(self):
        return {"x": pf.Normal(0, 1), "heading": 0, "gains": [1, 1, 1]}

    def move(self):
        drift = self.scan.count / 64 + self.scan[25] / 8 + pf.atan2(self.offsets[0], self.offsets[1]) / 8
        return {"x": pf.Normal(self.x + drift, 0.1)}

    def observe(self):
        field = pf.Table(FIELD, (-4, 4), (-3, 3), bits=3, levels=(-1, 0), loadable="field")

        def beam(index, length):
            angle = self.heading + 0.1 * index
            return field.nearest(self.x + length * pf.cos(angle), length * pf.sin(angle))

        def sighting(seen):
            return -abs(seen.range - pf.Table([1, 2, 4, 7])[seen.id] + self.x)

        gained = self.gains.sum(lambda index, gain: -abs(gain - self.offsets[index]))
        return {
            "scan": pf.LogLikelihood(self.scan.sum(beam) + gained),
            "seen": pf.LogLikelihood(self.seen.sum(sighting)),
        }


def any_packets(design, count):
    """Random bits, so some elements are absent and some beyond their range."""
    rng, words = np.random.default_rng(0), len(design.readings.elements)
    packets = []
    for _ in range(count):
        *body, last = (int.from_bytes(rng.bytes(design.input_packet.width // 8)) for _ in range(words + 1))
        packets.append((*body, design.input_packet.pack(design.readings.unpack((*body, last)).codes)))
    return packets


@pytest.mark.slow_cases("99-")
@pytest.mark.parametrize(("terms", "lanes"), [(1, 2), (7, 1), (99, 1)])
def test_hardware_equals_golden(terms, lanes):
    design = pf.Design(Scanner, particles=16 * lanes, lanes=lanes, terms=terms)
    check_model(design, any_packets(design, 3), 4)


@pytest.mark.slow
def test_every_copy_of_a_table_is_loaded_for_a_step_that_follows_at_once():
    design = pf.Design(Scanner, particles=32, lanes=2, terms=99, control="axi-lite")
    assert design.datapath.interval == 1
    rng, kernel, (packet,) = np.random.default_rng(0), GoldenKernel(design), any_packets(design, 1)
    codes, clocks = rng.integers(8, size=FIELD.size + 5), np.arange(FIELD.size + 6)
    idle = [0] * (len(clocks) - len(packet))
    with open_block(ModelLanes(design, Seeds(design.seed))) as block:
        initial = block.run({}, design.datapath.start_clocks).when("initial.valid")
        initial.expect({"initial.state.s0": kernel.start()[0]})
        # Backward, so that the last write is a corner cell, which many beams read. The first few are past the end.
        write = {"valid": clocks < len(codes), "address": np.arange(len(codes))[::-1], "code": codes[::-1]}
        words = {"valid": clocks >= len(idle), "data": np.array([*idle, *packet], object), "last": clocks == len(codes)}
        ports = {f"table_write.{name}": values for name, values in write.items()}
        block.run({"accept": 1, **ports, **{f"input_{name}": values for name, values in words.items()}})
        kernel.load("field", 0, codes)
        kernel.begin(packet)
        assert np.array_equal(kernel.tables["field"].ravel(), codes[: FIELD.size])
        _check_step(design, block, kernel, any_states(design, rng, (2, 8)), {})


class Crowd(pf.Model):
    """Long detections with fields, runs that skip and lag, a table with an outside, and a frame after them all."""

    x = pf.State(0, 4)
    levels = pf.Input(-1, 1, count=25)
    seen = pf.Detections.with_fields(13, id=pf.Observation(0, 3, resolution=1), range=pf.Observation(0, 8))
    few = pf.Observation(0, 1, count=3)
    frame = pf.Frame(4, 3)

    def start(self):
        return {"x": 1}

    def move(self):
        return {"x": pf.Uniform(self.x - 0.25, self.x + self.seen.count / 16 + 0.25)}

    def observe(self):
        steps = pf.Table(FIELD[:, :7], (0, 3), (0, 6), bits=2, outside=-1)

        def pair(index, reading):
            return -abs(reading - self.levels[4 * index + 1] * self.levels[9 - index] - self.x)

        return {
            "seen": pf.LogLikelihood(self.seen.sum(lambda seen: steps.nearest(self.x, seen.range) * seen.id)),
            "few": pf.LogLikelihood(self.few.sum(pair)),
            "frame": pf.LogLikelihood(self.frame.window(self.x, 1, 3, 3).sum(lambda pixel: pixel.value / 64)),
        }


def crowd_rows(design, count):
    rng, rows = np.random.default_rng(0), []
    for number in range(count):
        row = {v.name: rng.uniform(v.low, v.high) for v in design.system.inputs}
        row |= {v.name: rng.uniform(v.low, v.high) for v in design.system.observations if rng.random() < 0.8}
        rows.append(row | ({} if number == 1 else {"frame": rng.integers(256, size=(3, 4))}))
    return rows


def test_fields_runs_and_windows_equal_golden():
    design = pf.Design(Crowd, particles=16, lanes=1, terms=3)
    check_model(design, [design.encode(row) for row in crowd_rows(design, 3)], 4)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [*hardware_schemes(), "imh:replicas=2"])
def test_every_scheme_takes_several_terms_a_clock(scheme):
    lanes = 1 if scheme.startswith("imh") or not parse_scheme(scheme).has_lanes else 2
    design = pf.Design(Crowd, particles=32, lanes=lanes, terms=5, scheme=scheme, outputs="mean,likelihood")
    golden, packets = GoldenFilter(design), [design.encode(row) for row in crowd_rows(design, 3)]
    with open_core(design, simulator="icarus") as core:
        words = [int(bits, 2) for _, bits in core.run([Step(*each) for each in enumerate(packets)])]
    assert words == [golden.step_packet(packet) for packet in packets]
