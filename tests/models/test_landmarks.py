"""The `landmarks` model, against its equations written out again."""

import math

import numpy as np
import pytest
from scipy.stats import t

import pfgen as pf

EXACT = {"start_sd": 0, "start_heading_sd": 0, "position_sd": 0, "heading_sd": 0}

pytestmark = pytest.mark.filterwarnings("error::pfgen.errors.PfgenWarning")


def landmarks(folder, far_id, **parameters):
    (folder / "map.csv").write_text(f"id,x,y\n4,1,2\n9,-3,0.1\n{far_id},2,-1\n")
    return pf.Design("landmarks", particles=16, lanes=1, parameters={"map": folder / "map.csv"} | parameters)


@pytest.mark.parametrize("far_id", [12, 70_001])
@pytest.mark.parametrize(("engine", "tolerance"), [("float", 1e-9), ("golden", 0.15)])
def test_known_sightings_are_student_t_and_others_count_for_nothing(tmp_path, far_id, engine, tolerance):
    seen = [(9, 3.2, -3.14), (5, 1, 0), (far_id, 2.3, -0.4), (10**6, 1, 0), (far_id + 1, 2, 0)]
    row = {"distance": 0, "turn": 0}
    for slot, fields in enumerate(seen):
        row |= dict(zip((f"seen{slot}_{name}" for name in ("id", "range", "bearing")), fields, strict=True))
    expected = sum(
        t.logpdf(length, 4, abs(place), 0.15)
        + t.logpdf(math.remainder(bearing - np.angle(place), math.tau), 4, 0, 0.03)
        for (_, length, bearing), place in ((seen[0], -3 + 0.1j), (seen[2], 2 - 1j))
    )
    design = landmarks(tmp_path, far_id, **dict.fromkeys(EXACT, 0 if engine == "float" else 1e-4))
    assert pf.run(design, [row], engine=engine).log_likelihood == pytest.approx(expected, abs=tolerance)


@pytest.mark.slow
def test_the_core_equals_golden_with_ids_that_need_a_search(tmp_path):
    design = landmarks(tmp_path, 70_001, sightings=3)
    result = pf.verify(design, steps=8, simulator="icarus")
    assert (result.mismatches, result.cycles_per_step) == (0, design.cycles_per_step)
