"""One step's statistics, from its weighted particles."""

from dataclasses import dataclass

from pfgen.core.estimator.plan import ANGLE_SD_SCALE, ESS_SCALE, EXTRA_BITS, OFFSET_SHIFT, VECTOR_POINT, Plan
from pfgen.core.estimator.sums import SQUARES, Sum
from pfgen.core.estimator.tables import LOG_BITS
from pfgen.formats.linear_weights import STEP_BITS
from pfgen.formats.log_weights import LOG_FRACTION_BITS
from pfgen.golden.exact.estimator.functions import log2, power
from pfgen.golden.exact.estimator.serial import centre, divide, magnitude, rotate
from pfgen.golden.exact.estimator.sums import Codes, Epochs, unit_vectors
from pfgen.golden.exact.scaler import Scaled, scale


@dataclass(frozen=True)
class Totals:
    """What schemes know of a step's weights."""

    log_mean: int
    """log2 of the mean weight, without the step's offset, in the format CARRIED_LOG_WEIGHT."""
    exponent: int
    lane_sums: tuple[int, ...]
    """Each lane's sum of linear weights, on the common `exponent`."""


@dataclass(frozen=True)
class Summary:
    word: int
    scaled: Scaled
    totals: Totals


def summarise(plan: Plan, values: Codes, log_weights: Codes, *, observed: bool, log_offset: int, flags: int) -> Summary:
    """`values` are the states and then the derived outputs, as [value, lane, particle]."""
    scaled = scale(log_weights)
    epochs = Epochs(scaled)
    flat = values.reshape(len(values), -1)
    factors = {factor: flat[factor.source] for mean in plan.means for factor in mean.total.factors}
    for direction in plan.directions:
        (cosine,), (sine,) = direction.cosines.factors, direction.sines.factors
        factors[cosine], factors[sine] = unit_vectors(flat[cosine.source], direction.width)
    lane_sums = {total: epochs.lane_sums(total, factors) for total in plan.sums}
    sums = {total: sum(lanes) for total, lanes in lane_sums.items()}

    count = log_weights.shape[1]
    log_weight = log2(sums[plan.weights] >> plan.point)
    log_mean = log_weight + (STEP_BITS * epochs.exponent << LOG_BITS) + plan.log_mean_constant
    if plan.count_varies:
        log_mean -= log2(count)

    codes = _linear(plan, sums, log_weight) | _circular(plan, sums, log_weight)
    if "heaviest" in plan.outputs:
        slot, lane = divmod(int(log_weights.T.argmax()), plan.lanes)
        codes |= {f"{name}_heaviest": int(values[i, lane, slot]) for i, name in enumerate(plan.states)}
    if "ess" in plan.outputs:
        ess = power(2 * log_weight - log2(sums[SQUARES]) - (ESS_SCALE << LOG_BITS))
        codes["ess"] = min(max(ess, 1 << EXTRA_BITS), log_weights.size << EXTRA_BITS)
    if "likelihood" in plan.outputs:
        codes["log_likelihood"] = log_mean + (int(log_offset) << OFFSET_SHIFT) if observed else 0

    rounded = (log_mean >> LOG_BITS - LOG_FRACTION_BITS - 1) + 1 >> 1
    totals = Totals(rounded, epochs.exponent, tuple(lane >> plan.point for lane in lane_sums[plan.weights]))
    return Summary(plan.packet.pack(codes | {"flags": flags}), scaled, totals)


def _linear(plan: Plan, sums: dict[Sum, int], log_weight: int) -> dict[str, int]:
    divisions = {
        mean.name: divide(mean, sums[mean.total] >> mean.total.point - plan.point, sums[plan.weights])
        for mean in plan.means
    }
    codes = {name: division.mean for name, division in divisions.items()}
    for moment in plan.moments:
        first, second = divisions[moment.first.name], divisions[moment.second.name]
        value, octaves = centre(plan, moment, sums[moment.total], first, second)
        if moment.is_variance:
            codes[moment.column] = _root(value, octaves, log_weight)
        else:
            size = power(log2(magnitude(value)) + (octaves << LOG_BITS) - log_weight)
            codes[moment.column] = -size if value < 0 else size
    return codes


def _circular(plan: Plan, sums: dict[Sum, int], log_weight: int) -> dict[str, int]:
    codes = {}
    for direction in plan.directions:
        weights, cosines, sines = (
            sums[total] >> total.point - VECTOR_POINT for total in (plan.weights, direction.cosines, direction.sines)
        )
        codes[direction.name], length = rotate(direction, cosines, sines)
        if direction.sd_column:
            codes[direction.sd_column] = _root(weights - length, ANGLE_SD_SCALE, log_weight)
    return codes


def _root(value: int, octaves: int, log_weight: int) -> int:
    """The square root of value × 2^octaves over the sum of weights. Rounding can leave `value` just below zero."""
    return power(log2(value) + (octaves << LOG_BITS) - log_weight >> 1) if value >= 0 else 0
