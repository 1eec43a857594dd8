import pytest

from pfgen.synth.devices.resources import Resources
from pfgen.synth.report.blocks import block_of, by_block


@pytest.mark.parametrize(
    ("instance", "block"),
    [
        ("", "top level"),
        ("model.lane12.proposal12.product3", "proposal"),
        ("model.proposal0.gaussian1.lfsr2", "lfsr"),
        ("core.resampler.element3.classifier3", "classifier"),
        ("resampler.central_unit", "central_unit"),
        ("core", "top level"),
        ("core.resampler.search3.level7", "resampler.search"),
    ],
)
def test_an_instance_belongs_to_one_block(instance, block):
    assert block_of(instance) == block


def test_lanes_share_a_row_and_the_largest_comes_first():
    instances = {"weight0": Resources(luts=3), "weight1": Resources(luts=3, dsps=1), "lane_scaler0": Resources(luts=5)}
    assert list(by_block(instances).items()) == [("weight", Resources(luts=6, dsps=1)), ("scaler", Resources(luts=5))]
