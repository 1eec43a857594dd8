"""Sums at any number of terms a clock, long arrays and tables of cells: the Verilog equals golden."""

import numpy as np
import pytest

import pfgen as pf
from pfgen.sim.benches.model import check_model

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
        return {"x": pf.Uniform(-1, 1), "heading": 0, "gains": [1, 1, 1]}

    def move(self):
        return {"x": pf.Normal(self.x + self.scan.count / 64 + self.scan[25] / 8, 0.1)}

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


@pytest.mark.parametrize(("terms", "lanes"), [(1, 2), (7, 1), (99, 1)])
def test_hardware_equals_golden(terms, lanes):
    design = pf.Design(Scanner, particles=16 * lanes, lanes=lanes, terms=terms)
    check_model(design, any_packets(design, 3), 4)
