import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pfgen.golden.schemes.parts.log_sums import log_relative, log_sum, logarithm, ratio
from pfgen.schemes.parts.log_sums import OCTAVE, RATIO_BITS


def test_ratios_are_right_to_a_bit():
    depths = np.array([*range(20 * OCTAVE), 1 << 17])
    assert np.abs(ratio(depths) - 2 ** (RATIO_BITS - depths / OCTAVE)).max() <= 1


@given(st.integers(1, 1 << 30))
def test_logarithms_are_right_to_a_code_and_unbiased(divisor):
    values = np.random.default_rng(divisor).integers(1 << 12, 1 << 36, 4000)
    errors = logarithm(values, divisor) - OCTAVE * np.log2(values / divisor)
    assert np.abs(errors).max() < 1
    assert abs(errors.mean()) < 0.1


def test_log_sums_are_rounded_to_the_nearest_code():
    a, b = np.arange(-1000, 1000), np.array([7])
    assert np.abs(log_sum(a, b) - OCTAVE * np.logaddexp2(a / OCTAVE, b / OCTAVE)).max() <= 0.5


def test_relative_weights_average_one_and_stay_finite():
    logs = log_relative(np.array([0.0, 0.1, 0.3]))
    assert np.isfinite(logs).all()
    assert np.allclose(np.exp(logs), [0, 0.75, 2.25])
