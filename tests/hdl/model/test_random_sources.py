import pytest

from pfgen.sim.benches.random_sources import check_gaussian, check_lfsr


@pytest.mark.parametrize("seed", [0, 2**32 - 1])
def test_lfsr_equals_golden(seed):
    check_lfsr(seed, 3000)


@pytest.mark.parametrize("unit", [2.0**-11, 0.013])
def test_gaussian_source_equals_golden(unit):
    check_gaussian(unit, 2000)
