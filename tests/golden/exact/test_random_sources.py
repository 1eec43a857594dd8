"""The random sources against the mathematics, on a million draws."""

import itertools

import numpy as np
import pytest
from scipy import stats

from pfgen.formats.random_streams import GAUSSIAN_REACH, TAPS, gaussian_table, noise_label, stream_seed
from pfgen.golden.exact.model.gaussian import gaussian_source
from pfgen.golden.exact.model.lfsr import Lfsr

DRAWS = 10**6
LANES = 4
UNIT = 2.0**-11
CHANCE = 4.5 / np.sqrt(DRAWS)  # the largest correlation that chance explains


def gaussians(words):
    return (gaussian_source(gaussian_table(UNIT))(words) + 0.5) * UNIT


@pytest.fixture(scope="module")
def words():
    return Lfsr(0, [noise_label(1, lane) for lane in range(LANES)]).words(DRAWS)


@pytest.fixture(scope="module", params=["uniform", "gaussian"])
def draws(request, words):
    return (words + 0.5) / 2**32 if request.param == "uniform" else gaussians(words)


def test_the_polynomial_is_primitive():
    polynomial, period = 1 | sum(1 << tap for tap in TAPS), 2**64 - 1

    def times(a, b):
        product = 0
        for bit in reversed(range(64)):
            product = product << 1 ^ a * (b >> bit & 1)
            product ^= polynomial * (product >> 64)
        return product

    def power_of_x(exponent):
        result = 1
        for bit in bin(exponent)[2:]:
            result = times(times(result, result), 2 if bit == "1" else 1)
        return result

    assert power_of_x(period) == 1
    assert all(power_of_x(period // prime) != 1 for prime in (3, 5, 17, 257, 641, 65537, 6700417))


def test_words_are_those_of_a_shift_register_run_bit_by_bit():
    bits = [stream_seed(7, "a") >> place & 1 for place in range(64)]
    while len(bits) < 32 * 12_000:
        bits.append(bits[-TAPS[0]] ^ bits[-TAPS[1]] ^ bits[-TAPS[2]] ^ bits[-TAPS[3]])
    lfsr = Lfsr(7, ["a"])
    words = np.concatenate([lfsr.words(count)[0] for count in (1, 99, 9000, 2900)])
    assert np.array_equal(words, np.packbits(bits, bitorder="little").view("<u4"))


def test_uniform_words_fill_their_bins_evenly(words):
    for field in (words[0] >> 22, words[0] & 1023, (words[0, 1:] >> 27) << 5 | words[0, :-1] >> 27):
        assert stats.chisquare(np.bincount(field, minlength=1024)).pvalue > 1e-3


def test_gaussian_draws_are_gaussian(words):
    draws = gaussians(words[0])
    assert stats.kstest(draws, "norm").pvalue > 1e-3
    assert draws.std() == pytest.approx(1, abs=0.003)
    assert stats.kurtosis(draws) == pytest.approx(0, abs=0.03)
    assert np.mean(np.abs(draws) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.2)


def test_gaussian_tails_pass_four_and_a_half_sigma():
    top, bottom = gaussians(np.array([0x01FF_01FF, 0x03FF_03FF]))
    assert 4.5 < top == -bottom < GAUSSIAN_REACH


def test_no_serial_correlation(draws):
    for series in (draws[0], (draws[0] - draws[0].mean()) ** 2):
        assert max(abs(np.corrcoef(series[lag:], series[:-lag])[0, 1]) for lag in (1, 2, 3, 4, *TAPS)) < CHANCE


def test_no_correlation_between_lanes(draws):
    for (a, b), lag in itertools.product(itertools.combinations(draws, 2), (0, 1)):
        assert abs(np.corrcoef(a[lag:], b[: DRAWS - lag])[0, 1]) < CHANCE


def test_neighbouring_seeds_give_unrelated_draws():
    a, b = (gaussians(Lfsr(seed, ["a"]).words(DRAWS)[0]) for seed in (0, 1))
    assert abs(np.corrcoef(a, b)[0, 1]) < CHANCE


def test_the_gaussian_has_no_bias_even_on_a_coarse_grid():
    halves = np.arange(1024)
    draws = (gaussian_source(gaussian_table(2.0**-5))(halves[:, None] << 16 | halves) + 0.5) * 2.0**-5
    assert draws.mean() == 0
    assert draws.std() == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("seeds", [range(256), range(0, 2**32, 2**24)], ids=["low bits", "high bits"])
def test_seeds_are_independent_from_the_first_draw(seeds):
    labels = [noise_label(number) for number in range(1, 9)]
    firsts = np.array([Lfsr(seed, labels).words(3).ravel() for seed in seeds]).T
    for draws in (stats.norm.ppf((firsts + 0.5) / 2**32), gaussians(firsts)):
        assert min(stats.kstest(row, "norm").pvalue for row in draws) > 1e-4
        between_draws = np.corrcoef(draws)[np.triu_indices(len(draws), 1)]
        between_seeds = [np.corrcoef(row[1:], row[:-1])[0, 1] for row in draws]
        assert np.abs([*between_draws, *between_seeds]).max() < 4.5 / np.sqrt(len(seeds))
