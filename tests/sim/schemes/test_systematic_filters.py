"""Several filters share `systematic`'s resampler: each estimate is golden's, and comes in the stated clock."""

import pytest

import pfgen as pf
from pfgen.sim.benches.filters import check_every_clock, traffic
from pfgen.sim.benches.whole_core import DETECTIONS, HARD_LOG, Lens, Looping

MILD = {"gain": 0.4, "y": 0.5}
ROWS = {Lens: [row for hard in HARD_LOG * 2 for row in (hard, MILD)], Looping: DETECTIONS * 3}
ESS = "systematic:ess=0.7"


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("model", "scheme", "slots", "lanes", "filters"),
    [
        (Lens, ESS, 29, 2, 4),
        slow(Lens, "systematic", 32, 8, 4),
        slow(Lens, "systematic", 33, 1, 3),
        slow(Lens, ESS, 128, 1, 2),
        slow(Lens, ESS, 32, 2, 40),
        slow(Looping, "systematic", 9, 4, 3),
        slow(Looping, ESS, 10, 2, 5),
    ],
)
def test_steps_follow_as_closely_as_they_may(model, scheme, slots, lanes, filters):
    design = pf.Design(model, scheme=scheme, particles=slots * lanes, lanes=lanes, filters=filters, outputs="mean")
    assert design.cycles_per_step == slots * design.datapath.interval + 2
    rows = traffic(design, 0, restarts=0.05, rows=ROWS[model])
    # Four filters take most steps, so that each has a past. They include the first and the last.
    rows = [row | {"filter": (row["filter"] % 4 - 2) % filters} for row in rows]
    check_every_clock(design, [design.encode(row) for row in rows])
