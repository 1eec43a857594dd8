"""A driver must refuse a core whose fields have moved, and go on taking one whose fields have not."""

import pytest

import pfgen as pf
from pfgen.interface.design_hash import design_hash


def model(state, reading, sd):
    class Walk(pf.Model):
        x, y = state, reading

        def start(self):
            return {"x": pf.Categorical([0.5, 0.5]) if isinstance(state, pf.Mode) else pf.Uniform(0, 1)}

        def move(self):
            return {"x": self.x}

        def observe(self):
            return {"y": pf.Normal(self.x, sd)}

    return Walk


@pytest.mark.parametrize("name", ["growth", "range_odometry"])
def test_plain_formats_leave_the_hash_to_the_equations_and_options(name):
    design = pf.Design(name)
    assert design_hash(design) == int(design.digest[:8], 16)


@pytest.mark.parametrize(
    "walk",
    [model(pf.State(-2, 2), pf.Observation(-1e6, 1e6), 0.1), model(pf.Mode(2), pf.Observation(-8, 8), 1)],
    ids=["finer reading", "mode"],
)
def test_any_other_format_changes_it(walk):
    design = pf.Design(walk)
    assert design_hash(design) != int(design.digest[:8], 16)
