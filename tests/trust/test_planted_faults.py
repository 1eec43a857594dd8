"""Faults in the compiler and the input encoder reach golden and the hardware alike. `verify` must fail on each."""

import math
from dataclasses import replace

import numpy as np
import pytest

import pfgen as pf
from pfgen.compiler import simplify
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering import cordic, leaves
from pfgen.core.input_packet import Readings
from pfgen.formats.fixed_point import Format
from pfgen.graph import algebra


class Rover(pf.Model):
    """It stays near x = 10, so no drawn log comes to the left of the bearing sensor."""

    x = pf.State(-16, 16)
    y = pf.State(-16, 16)
    push = pf.Input(-1, 1)
    bearing = pf.AngleObservation()
    glow = pf.Observation(-16, 16)
    echo = pf.Detections(3, 1e6 - 32, 1e6 + 32)

    def start(self):
        return {"x": pf.Normal(10, 0.5), "y": pf.Normal(2, 0.5)}

    def move(self):
        drift = pf.where(self.y > 2, -0.2, 0.1) + 0.05 * self.push * self.x
        return {"x": pf.Normal(1 + 0.9 * self.x - 0.125 * pf.sin(self.y), 0.2), "y": pf.Normal(self.y + drift, 0.2)}

    def observe(self):
        return {
            "bearing": pf.Normal(pf.atan2(self.y, self.x), 0.1),
            "glow": pf.Normal(4 / pf.exp(self.y / 16), 0.3),
            "echo": pf.LogLikelihood(self.echo.sum(lambda echo: -abs(echo - 1e6 - self.x))),
        }

    def derive(self):
        return {"reach": pf.maximum(self.x, self.y)}


class Crowd(pf.Model):
    x = pf.State(-8, 8)
    z = pf.Detections(60, -16, 16)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {"x": pf.Normal(0.9 * self.x, 0.3)}

    def observe(self):
        return {"z": pf.LogLikelihood(self.z.sum(pf.Normal(self.x, 2).log_density))}


def mask_through_a_float(encode, readings, values):
    (word,) = encode(readings, values)
    codes = readings.packet.unpack(word)
    return (readings.packet.pack(codes | {"present": min(int(float(codes["present"])), 2**60 - 1)}),)


def reciprocal_of_exp_keeps_its_sign(fold, node):
    return node.args[0] if node.op == "reciprocal" and algebra.factored(node.args[0])[1].op == "exp" else fold(node)


# Each takes the honest function, and then its arguments.
COMPILER_FAULTS = {
    "subtraction adds": (Op, "__sub__", lambda _, a, b: a + b),
    "atan2 mirrors the left half-plane": (
        cordic,
        "atan2",
        lambda atan2, y, x, *more: atan2(y, replace(x, op=abs(x.op)), *more),
    ),
    "a product is halved": (Op, "__mul__", lambda times, a, b: times(a, b) >> 1),
    "a choice is swapped": (
        Op,
        "select",
        lambda select, bit, a, b: select(bit, a, b) if bit.shared else select(bit, b, a),
    ),
    "abs does nothing": (Op, "__abs__", lambda _, a: a),
    "a table is a row out": (Op, "look_up", lambda look_up, index, table: look_up(index, np.roll(table, 1, axis=0))),
    "a sum drops its last term": (
        leaves.Leaves,
        "total",
        lambda total, self, term, count: total(self, term, count - 1),
    ),
    "Gaussian noise is too wide": (leaves, "gaussian_table", lambda table, unit: table(unit / 1.5)),
    "a simplification is wrong": (simplify, "_fold_exponentials", reciprocal_of_exp_keeps_its_sign),
}
ENCODER_FAULTS = {
    "a reading is truncated": (Format, "encode", lambda encode, self, value: encode(self, value - self.lsb / 2)),
    "an offset is forgotten": (Format, "encode", lambda encode, self, value: encode(replace(self, offset=0), value)),
    "an input is negated": (Readings, "clean", lambda clean, self, row: clean(self, {**row, "push": -row["push"]})),
}


def plant(monkeypatch, owner, name, fault):
    honest = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: fault(honest, *arguments))


def verify(model, log=None, **options):
    return pf.verify(pf.Design(model, particles=16, lanes=1, **options), log, steps=6, simulator="icarus")


@pytest.mark.parametrize("bits", [None, 8])
def test_with_no_fault_a_design_passes_however_coarse(bits):
    assert verify(Rover, bits=bits).mismatches == 0


@pytest.mark.parametrize("fault", COMPILER_FAULTS)
def test_a_fault_in_the_compiler_is_found(monkeypatch, fault):
    plant(monkeypatch, *COMPILER_FAULTS[fault])
    with pytest.raises(pf.CheckFailed, match="does not compute its equations"):
        verify(Rover)


@pytest.mark.parametrize("fault", ENCODER_FAULTS)
def test_a_fault_in_the_encoder_is_found(monkeypatch, fault):
    plant(monkeypatch, *ENCODER_FAULTS[fault])
    with pytest.raises(pf.CheckFailed, match="encoded wrongly"):
        verify(Rover)


def test_a_mask_that_passes_through_a_float_is_found(monkeypatch):
    plant(monkeypatch, Readings, "encode", mask_through_a_float)
    with pytest.raises(pf.CheckFailed, match="its bit of `present` is not"):
        verify(Crowd, [{f"z{slot}": math.nan if slot == 1 else 0.5 for slot in range(60)}])


@pytest.mark.parametrize(("figure", "error"), [("cycles_per_step", 1), ("latency_cycles", -1)])
def test_clocks_that_are_not_the_stated_ones_are_found(monkeypatch, figure, error):
    honest = getattr(pf.Design, figure).fget
    monkeypatch.setattr(pf.Design, figure, property(lambda design: honest(design) + error))
    with pytest.raises(pf.CheckFailed, match="clocks in simulation, but the design states"):
        verify("linear")
