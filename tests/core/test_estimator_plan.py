"""The estimator as part of a design."""

import pytest

import pfgen as pf
from pfgen.core.options import OUTPUTS
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter


class Rover(pf.Model):
    x = pf.State(-16, 16)
    y = pf.State(0, 4)
    heading = pf.Angle()
    total = pf.Observation(-16, 20)

    def start(self):
        return {"x": pf.Normal(3, 1), "y": pf.Normal(2, 0.3), "heading": pf.Normal(3.1, 0.2)}

    def move(self):
        return {"x": pf.Normal(self.x, 0.2), "y": pf.Normal(self.y, 0.05), "heading": pf.Normal(self.heading, 0.05)}

    def observe(self):
        return {"total": pf.Normal(self.x + self.y, 0.5)}

    def derive(self):
        return {"area": self.x * self.y, "beyond": pf.where(self.x > 3.5, 1, 0)}


@pytest.mark.parametrize("outputs", [OUTPUTS, *OUTPUTS])
def test_the_packet_holds_the_designs_columns_in_order(outputs):
    design = pf.Design(Rover, outputs=outputs)
    assert [field.name for field in design.output_packet.fields] == [*design.estimate_columns, "flags"]


def test_every_column_is_in_the_units_of_the_float_reference():
    design = pf.Design(Rover, particles=32_768, outputs=OUTPUTS)
    golden, reference = (engine(design).step({"total": 5.5}) for engine in (GoldenFilter, FloatFilter))
    for column in design.estimate_columns:
        if not column.endswith("_heaviest"):
            assert golden[column] == pytest.approx(reference[column], rel=0.04, abs=0.003), column
    assert golden["x_heaviest"] + golden["y_heaviest"] == pytest.approx(5.5, abs=0.1)


def test_a_core_with_every_output_equals_golden():
    result = pf.verify(pf.Design(Rover, particles=16, lanes=2, outputs=OUTPUTS), steps=6, simulator="icarus")
    assert (result.steps, result.mismatches) == (6, 0)
