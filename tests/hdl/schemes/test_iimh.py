"""The blocks of `iimh` equal their golden twins."""

import pytest

from pfgen.sim.benches.schemes.central_unit import check_central_unit
from pfgen.sim.benches.schemes.classifier import check_classifier
from pfgen.sim.benches.schemes.processing_element import check_processing_element


def test_classifier():
    check_classifier()


@pytest.mark.parametrize("lanes", [1, 2, 4, 8, 16])
def test_central_unit(lanes):
    check_central_unit(lanes)


@pytest.mark.parametrize(("slots", "warm_up"), [(8, 8), (25, 0), (32, 16)])
def test_processing_element(slots, warm_up):
    check_processing_element(slots, warm_up)
