"""The bit-exact estimator against floating point. The bounds are those of docs/reference/estimates.md."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.core.estimator.plan import Plan
from pfgen.formats.estimate import Flags
from pfgen.formats.fixed_point import Format
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_OFFSET
from pfgen.golden.exact.estimator.functions import convert, log2, power
from pfgen.golden.exact.estimator.scaler import scale as scale_together
from pfgen.golden.exact.estimator.summary import summarise
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.graph.traced_model import CommonCovariance
from pfgen.sim.benches.estimator import hard_values

EVERYTHING = ("mean", "sd", "ess", "likelihood", "covariance", "heaviest")
SEEDS = st.integers(0, 2**32)
LANES = st.sampled_from([1, 4, 32])


def estimate(states, values, log_weights, *, outputs=EVERYTHING, counts=None, derived=None, options=None, **status):
    lanes, count = log_weights.shape
    plan = Plan(states, lanes, counts or (count, count), outputs, derived, **options or {})
    status = {"observed": True, "log_offset": 0, "flags": 0} | status
    return plan.decode(summarise(plan, np.array(values), log_weights, **status).word)


def gaussian_log_weights(rng, lanes, count, sharpness=None):
    """Of particles spread about a reading."""
    distances = rng.normal(0, sharpness or rng.choice([4, 12, 30, 90]), (lanes, count))
    return rng.integers(-9999, 9999) - np.rint(distances**2).clip(0, 60_000).astype(np.int64)


def normalised(log_weights):
    weights = np.exp2((log_weights - log_weights.max()) * CARRIED_LOG_WEIGHT.lsb)
    return weights / weights.sum()


def log_mean(log_weights):
    return (
        np.logaddexp2.reduce(log_weights.ravel() * CARRIED_LOG_WEIGHT.lsb) - math.log2(log_weights.size)
    ) * math.log(2)


@given(SEEDS)
def test_scaled_weights_stand_for_their_log_weights(seed):
    log_weights = gaussian_log_weights(np.random.default_rng(seed), 3, 50)
    scaled = scale(log_weights)
    exact = np.exp2(log_weights / 64 - 4 * (scaled.exponent + 1) + 17)
    assert np.all(np.where(scaled.weight > 0, abs(scaled.weight - exact) <= 0.5, exact < 2))
    assert np.all(scaled.weight[scaled.shift > 0] >= 2**13)


@given(SEEDS)
def test_the_estimators_own_weights_and_their_squares_stand_for_their_log_weights(seed):
    log_weights = gaussian_log_weights(np.random.default_rng(seed), 3, 50)
    scaled = scale_together(log_weights)
    share = np.exp2(log_weights / 64 - scaled.octave - 1)
    assert 0.5 <= share.max() < 1
    assert scaled.weight == pytest.approx(share * 2**15, abs=0.5)
    assert np.all(abs(scaled.square - share**2 * 2**24) <= 1 + 1e-3 * share**2 * 2**24)


@given(st.integers(1, 2**48))
def test_logarithm_and_power_are_accurate(value):
    assert log2(value) / 2**16 == pytest.approx(math.log2(value), abs=7.2e-4)
    assert power(round(math.log2(value) * 2**16)) == pytest.approx(value, rel=5e-4, abs=1)


@given(SEEDS, LANES, st.integers(8, 32), st.integers(8, 32))
def test_means_spreads_and_covariance_are_accurate_at_any_width_and_place(seed, lanes, x_bits, y_bits):
    rng = np.random.default_rng(seed)
    states = {"x": Format(x_bits), "y": Format(y_bits)}
    log_weights = gaussian_log_weights(rng, lanes, 1024 // lanes)
    x, y = (hard_values(rng, f, log_weights.shape) for f in states.values())
    found = estimate(states, [x, y], log_weights)

    weights = normalised(log_weights).ravel()
    covariance = np.cov(x.ravel(), y.ravel(), aweights=weights, ddof=0)
    sds = np.sqrt(np.diag(covariance))
    for name, values, sd in zip(states, (x, y), sds, strict=True):
        assert found[name] == pytest.approx(weights @ values.ravel(), abs=0.55 + 2e-4 * sd)
        assert found[f"{name}_sd"] == pytest.approx(sd, abs=(0.2 if sd > 1 else 0.6) + 2e-3 * sd)
    assert found["cov_x_y"] == pytest.approx(covariance[0, 1], abs=0.5 + 3e-3 * (sds[0] + 1) * (sds[1] + 1))


@pytest.mark.parametrize("centre", [-131_060, 131_060])
def test_an_sd_of_two_codes_is_right_at_full_scale_while_the_exponent_climbs(centre):
    rng = np.random.default_rng(1)
    log_weights = np.sort(gaussian_log_weights(rng, 4, 256, sharpness=60), axis=1)
    x = np.rint(rng.normal(centre, 2, log_weights.shape)).astype(np.int64)
    sd = math.sqrt(np.cov(x.ravel(), aweights=normalised(log_weights).ravel(), ddof=0))
    assert estimate({"x": Format(18)}, [x], log_weights)["x_sd"] == pytest.approx(sd, abs=0.1)


@given(SEEDS, st.integers(8, 32), st.integers(0, 12), st.sampled_from([1, 3, 1000]), st.booleans())
def test_rounded_squares_give_nearly_the_sd_of_exact_ones(seed, bits, octaves, count, copies):
    """One particle, and more that share a weight `octaves` lighter, so that their roundings do not cancel."""
    rng, state = np.random.default_rng(seed), Format(bits)
    log_weights = np.full((1, count + 1), -64 * octaves + int(rng.integers(64)))
    log_weights[0, rng.integers(count + 1)] += 64 * octaves
    x = hard_values(rng, state, log_weights.shape)
    if copies:
        x = np.where(log_weights == log_weights.max(), x, x[0, 0])
    rounded, exact = (estimate({"x": state}, [x], log_weights, options={"spare_multipliers": n}) for n in (0, 8))
    assert rounded["x"] == exact["x"]
    bound = 4 if octaves > 7 else 0.2 if exact["x_sd"] > 1 else 0.6
    assert rounded["x_sd"] == pytest.approx(exact["x_sd"], abs=bound + 2e-3 * exact["x_sd"])


@given(SEEDS, LANES, st.integers(8, 32))
def test_means_alone_and_derived_outputs_are_rounded_to_the_nearest_code(seed, lanes, bits):
    rng = np.random.default_rng(seed)
    formats = Format(bits), Format(bits, signed=False)
    log_weights = gaussian_log_weights(rng, lanes, 1024 // lanes)
    values = [hard_values(rng, f, log_weights.shape) for f in formats]
    found = estimate({"x": formats[0]}, values, log_weights, outputs=["mean"], derived={"d": formats[1]})
    assert list(found.values) == ["x", "d"]
    for name, codes in zip("xd", values, strict=True):
        assert found[name] == pytest.approx((normalised(log_weights) * codes).sum(), abs=0.55 + 2e-4 * codes.std())


@given(SEEDS, st.sampled_from([0, math.pi / 2, math.pi, 1, -2]), st.sampled_from([0.005, 0.01, 0.02, 0.3, 1]))
def test_an_angles_mean_and_spread_are_circular(seed, centre, spread):
    rng = np.random.default_rng(seed)
    angle = Format.for_angle(18)
    log_weights = gaussian_log_weights(rng, 4, 256, sharpness=12)
    codes = (np.rint(rng.normal(centre, spread, (4, 256)) / angle.lsb).astype(np.int64) + 2**17) % 2**18 - 2**17
    found = estimate({"a": angle}, [codes], log_weights, options={"spreads": {"a": spread}})
    vector = (normalised(log_weights) * np.exp(1j * codes * angle.lsb)).sum()
    assert math.remainder(found["a"] - np.angle(vector), math.tau) == pytest.approx(0, abs=1e-4)
    assert found["a_sd"] == pytest.approx(math.sqrt(2 * (1 - abs(vector))), rel=2e-3, abs=3e-4)


@given(SEEDS, st.sampled_from([0, math.pi / 2, math.pi, 3.1, -2]), st.integers(-23, 0), st.booleans())
def test_a_fine_angles_mean_and_spread_are_right_at_any_spread(seed, centre, octave, few_carry_the_weight):
    rng, spread = np.random.default_rng(seed), 2.0**octave
    angle = Format.for_angle(max(18, 7 - octave))
    log_weights = gaussian_log_weights(rng, 4, 256, sharpness=400 if few_carry_the_weight else 12)
    codes = angle.wrap(np.rint(rng.normal(centre, spread, (4, 256)) / angle.lsb).astype(np.int64))
    found = estimate({"a": angle}, [codes], log_weights, options={"spreads": {"a": min(spread, 0.005)}})
    weights, angles = normalised(log_weights), codes * angle.lsb
    mean = np.angle((weights * np.exp(1j * angles)).sum())
    deviation = math.sqrt((weights * (2 * np.sin((angles - mean) / 2)) ** 2).sum())
    assert math.remainder(found["a"] - mean, math.tau) == pytest.approx(0, abs=0.55 * angle.lsb + 0.02 * deviation)
    assert found["a_sd"] == pytest.approx(deviation, abs=0.5 * angle.lsb + 0.02 * deviation)


@given(SEEDS, st.integers(0, 14), st.integers(10, 26), st.sampled_from([0, 5_000_000, -(2**30)]))
def test_stored_states_are_reported_in_their_fields(seed, finer_bits, bits, offset):
    rng = np.random.default_rng(seed)
    stored, field = Format(bits + finer_bits, 2.0**-finer_bits, offset=offset), Format(32)
    log_weights = gaussian_log_weights(rng, 4, 256, sharpness=12)
    x = np.rint(rng.normal(stored.highest * 0.9, 3 / stored.lsb, (4, 256))).astype(np.int64)
    y = x + np.rint(rng.normal(0, 3 / stored.lsb, (4, 256))).astype(np.int64)
    found = estimate({"x": stored, "y": stored}, [x, y], log_weights, options={"ports": {"x": field, "y": field}})
    weights = normalised(log_weights).ravel()
    covariance = np.cov(x.ravel(), y.ravel(), aweights=weights, ddof=0) * stored.lsb**2
    assert found["x"] == pytest.approx(stored.decode(weights @ x.ravel()), abs=0.6)
    assert found["y_sd"] == pytest.approx(math.sqrt(covariance[1, 1]), abs=0.2)
    assert found["cov_x_y"] == pytest.approx(covariance[0, 1], abs=0.6)
    heaviest = x.T.ravel()[log_weights.T.argmax()]
    assert found["x_heaviest"] == pytest.approx(stored.decode(heaviest), abs=0.5)


@pytest.mark.parametrize("finer_bits", [1, 2, 5])
def test_a_change_of_format_has_no_bias_and_stops_at_the_ends(finer_bits):
    stored, field = Format(12, 2.0**-finer_bits, offset=3), Format(12)
    codes = np.arange(stored.lowest, stored.highest + 1)
    errors = convert(codes, stored, field) - stored.decode(codes)
    assert (errors.mean(), abs(errors).max()) == (0, 0.5)
    assert convert(codes, stored, Format(4))[[0, -1]].tolist() == [-8, 7]


def test_a_modes_statistics_have_fractions_in_fields_of_their_own():
    states = {"m": Format(3), "n": Format(2), "m_fine": Format(8)}
    values = np.array([[[0, 0, 2, 2, 2, 2, 0, 1]], [[0, 0, 1, 1, 0, 1, 0, 0]], [[9, -7, 30, 2, 0, 5, 1, 1]]])
    plain, plan = (Plan(states, 1, (8, 8), EVERYTHING, modes=modes) for modes in ((), ("m", "n")))
    word = summarise(plan, values, 0 * values[0], observed=True, log_offset=0, flags=0).word
    found, covariance = plan.decode(word), np.cov(values[:, 0], ddof=0)
    exact = [1.125, math.sqrt(covariance[0, 0]), covariance[0, 1]]
    assert [found["m"], found["m_sd"], found["cov_m_n"]] == pytest.approx(exact, abs=2e-3)
    assert found["cov_m_m_fine"] == pytest.approx(covariance[0, 2], abs=0.05)

    # A program that knows only the whole-number fields finds them where they were.
    assert plan.packet.fields[: len(plain.packet.fields)] == plain.packet.fields
    assert [plain.decode(word)[name] for name in ("m", "m_sd", "m_fine")] == [1, 15 / 16, 5]


def test_an_sd_is_rounded_without_bias():
    rng, errors = np.random.default_rng(0), []
    for spread in np.linspace(3, 6, 100):
        x = np.rint(rng.normal(0, spread, (1, 64))).astype(np.int64)
        errors.append(estimate({"x": Format(8)}, [x], 0 * x, outputs=["sd"])["x_sd"] - x.std())
    assert abs(np.mean(errors)) < 0.1 / 16


def test_a_derived_output_keeps_its_small_values_in_a_format_of_many_octaves():
    rng, level = np.random.default_rng(0), Format(60, 2.0**-20)
    log_weights = gaussian_log_weights(rng, 4, 256)
    for octave in (-10, 0, 30):
        codes = np.rint(rng.lognormal(0, 1, (4, 256)) * 2.0**octave / level.lsb).astype(np.int64)
        found = estimate({"x": Format(8)}, [0 * codes, codes], log_weights, derived={"level": level})
        assert found["level"] == pytest.approx((normalised(log_weights) * codes).sum() * level.lsb, rel=1e-3)


@pytest.mark.parametrize("nats", [-3e8, -30_000, 30_000, 3e8])
def test_a_log_likelihood_of_any_size_fits_its_field(nats):
    offset, log_weights = Format(40, 2.0**-10), np.zeros((1, 8), np.int64)
    code = offset.encode(nats / math.log(2))
    found = estimate({"x": Format(8)}, [log_weights], log_weights, options={"log_offset": offset}, log_offset=code)
    assert found["log_likelihood"] == pytest.approx(nats, abs=2e-3)


@pytest.mark.parametrize(("step", "row"), [(1, 0), (512, 511), (544, 512), (545, 513), (10**6, 599)])
def test_sds_and_covariances_include_the_steps_common_covariance(step, row):
    rng = np.random.default_rng(0)
    common = CommonCovariance(
        ("v", "a"), np.array([[900, -300], [-300, 400]]) * (1 + np.arange(600) % 7)[:, None, None]
    )
    values = np.rint(rng.normal(0, 30, (3, 1, 64))).astype(np.int64)
    states = dict.fromkeys("xva", Format(12))
    found = estimate(states, values, 0 * values[0], options={"common": common}, step=step)
    covariance = np.cov(values[:, 0], ddof=0)
    covariance[1:, 1:] += common.rows[row]
    assert [found[f"{name}_sd"] for name in states] == pytest.approx(np.sqrt(np.diag(covariance)), rel=3e-3)
    assert [found["cov_x_v"], found["cov_v_a"]] == pytest.approx([covariance[0, 1], covariance[1, 2]], abs=4)


@pytest.mark.parametrize("bits", [8, 12])
def test_a_narrow_angle_that_all_particles_share_is_their_mean(bits):
    angle = Format.for_angle(bits)
    for code in range(angle.lowest, angle.highest + 1, 5):
        found = estimate({"a": angle}, [np.full((1, 8), code)], np.zeros((1, 8), np.int64))
        assert found["a"] == angle.decode(code)
        assert found["a_sd"] < 0.005


@given(SEEDS, LANES, st.integers(8, 300), st.booleans())
def test_ess_and_log_likelihood_are_accurate(seed, lanes, count, varies):
    rng = np.random.default_rng(seed)
    log_weights = gaussian_log_weights(rng, lanes, count)
    counts = (8, 400) if varies else None
    found = estimate({"x": Format(8)}, [0 * log_weights], log_weights, counts=counts, log_offset=-12_345)
    assert found["ess"] == pytest.approx(1 / (normalised(log_weights) ** 2).sum(), rel=3e-3, abs=0.07)
    offset = LOG_OFFSET.decode(-12_345) * math.log(2)
    assert found["log_likelihood"] == pytest.approx(log_mean(log_weights) + offset, abs=1e-3)


@pytest.mark.parametrize("counts", [None, (8, 300)])
def test_log_likelihood_errors_do_not_add_up(counts):
    rng = np.random.default_rng(0)
    plan = Plan({"x": Format(8)}, 4, counts or (250, 250), ["likelihood"])
    error = 0
    for _ in range(2000):
        log_weights = gaussian_log_weights(rng, 4, 250)
        word = summarise(plan, 0 * log_weights[None], log_weights, observed=True, log_offset=0, flags=0).word
        error += plan.decode(word)["log_likelihood"] - log_mean(log_weights)
    assert abs(error) < 0.04


@given(st.integers(CARRIED_LOG_WEIGHT.lowest, CARRIED_LOG_WEIGHT.highest), LANES, st.integers(8, 300))
def test_equal_weights_are_exactly_their_own_mean(code, lanes, count):
    plan = Plan({"x": Format(8)}, lanes, (count, count), ["ess"])
    log_weights = np.full((lanes, count), code)
    summary = summarise(plan, 0 * log_weights[None], log_weights, observed=True, log_offset=0, flags=0)
    assert summary.totals.log_mean == code
    assert 0.997 * lanes * count - 1 / 16 <= plan.decode(summary.word)["ess"] <= lanes * count


def test_the_most_particles_at_the_widest_codes_do_not_overflow():
    state, log_weights = Format(32), np.full((1, 8 * 65_536), 255)
    x = np.where(np.arange(log_weights.size) % 2, state.lowest, state.highest)[None]
    found = estimate({"x": state, "y": state}, [x, ~x], log_weights)
    assert found["x"] == pytest.approx(-0.5, abs=0.5)
    assert [found["x_sd"], found["cov_x_y"], found["ess"]] == pytest.approx([2**31, -(2**62), 2**19], rel=3e-3)


def test_one_particle_with_all_the_weight_is_the_estimate():
    x = np.random.default_rng(0).integers(-(2**17), 2**17, (4, 16))
    log_weights = np.full((4, 16), -5000)
    log_weights[2, 5] = 77
    found = estimate({"x": Format(18)}, [x], log_weights)
    assert found["x"] == found["x_heaviest"] == x[2, 5]
    assert found["x_sd"] < 0.2
    assert found["ess"] == 1


def test_a_tie_for_heaviest_goes_to_the_earliest_particle_of_the_lowest_lane():
    log_weights = np.zeros((4, 8), np.int64)
    log_weights[[0, 2, 3], [5, 1, 1]] = 9
    assert estimate({"x": Format(8)}, [np.arange(32).reshape(4, 8)], log_weights)["x_heaviest"] == 2 * 8 + 1


def test_an_unobserved_step_has_no_likelihood_and_flags_pass_through():
    log_weights = gaussian_log_weights(np.random.default_rng(0), 1, 16)
    found = estimate({"x": Format(8)}, [0 * log_weights], log_weights, observed=False, log_offset=99, flags=1)
    assert found["log_likelihood"] == 0
    assert found.flags == Flags.SATURATED
