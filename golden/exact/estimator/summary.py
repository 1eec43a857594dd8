"""One step's statistics, from its weighted particles."""

from dataclasses import dataclass

from pfgen.core.estimator.fields import EXTRA_BITS, offset_shift
from pfgen.core.estimator.plan import ESS_SCALE, Plan
from pfgen.core.estimator.quantities import VECTOR_POINT, Direction, Moment
from pfgen.core.estimator.sums import SQUARES, Factor, Sum
from pfgen.core.estimator.tables import LOG_BITS, LOG_SQUARED_TURN
from pfgen.formats.linear_weights import STEP_BITS
from pfgen.formats.log_weights import LOG_FRACTION_BITS
from pfgen.golden.exact.estimator.functions import convert, log2, power
from pfgen.golden.exact.estimator.scaler import scale
from pfgen.golden.exact.estimator.serial import centre, divide, magnitude, rotate
from pfgen.golden.exact.estimator.sums import Codes, Epochs, unit_vectors


@dataclass(frozen=True)
class Totals:
    """What schemes know of a step's weights."""

    log_mean: int
    """log2 of the mean weight, without the step's offset, in the format CARRIED_LOG_WEIGHT."""
    lane_sums: tuple[int, ...] = ()
    """Each lane's sum of linear weights, all on one exponent; none unless the scheme asks for them."""
    log_ess: int = 0
    """log2 of the effective sample size, with LOG_BITS fraction bits; 0 unless the scheme asks for it."""


@dataclass(frozen=True)
class Summary:
    word: int
    totals: Totals


def summarise(
    plan: Plan, values: Codes, log_weights: Codes, *, observed: bool, log_offset: int, flags: int, step: int = 1
) -> Summary:
    """`values` are the states and then the derived outputs, as [value, lane, particle]. The first `step` is 1."""
    epochs = Epochs(scale(log_weights))
    factors = _factors(plan, values)
    sums = {total: epochs.sum(total, factors) for total in plan.sums}

    log_weight = log2(sums[plan.weights] >> plan.point)
    log_mean = log_weight + ((STEP_BITS * epochs.exponent) << LOG_BITS) + plan.log_mean_constant
    if plan.count_varies:
        log_mean -= log2(log_weights.shape[1])

    log_ess_code = 2 * log_weight - log2(sums[SQUARES]) - (ESS_SCALE << LOG_BITS) if SQUARES in sums else 0

    codes = _on_line(plan, sums, log_weight, plan.common.row(step) if plan.common else 0)
    for direction in plan.directions:
        if direction.arc and codes[direction.arc.column] < (1 << direction.narrow_bits):
            codes[direction.name] += _arc_origin(direction, values) << (direction.field.width - 1)
        else:
            codes |= _on_circle(plan, direction, sums, log_weight)
    for column in plan.columns:
        match column.statistic:
            case "heaviest":
                (name,) = column.of
                slot, lane = divmod(int(log_weights.T.argmax()), plan.lanes)
                heaviest = int(values[plan.source(name), lane, slot])
                codes[column.name] = convert(heaviest, plan.stored[name], plan.ports[name])
            case "ess":
                codes[column.name] = min(max(power(log_ess_code), 1 << EXTRA_BITS), log_weights.size << EXTRA_BITS)
            case "likelihood":
                offset = int(log_offset) << offset_shift(plan.log_offset)
                codes[column.name] = log_mean + offset if observed else 0

    for name, field in plan.coarsened.items():
        codes[plan.source_fields[name]] = codes[name]
        codes[name] = convert(plan.computed[name].wrap(codes[name]), plan.computed[name], field)

    halves = log_mean >> (LOG_BITS - LOG_FRACTION_BITS - 1)
    totals = Totals(
        log_mean=(halves + 1) // 2,
        lane_sums=epochs.lane_sums() if plan.gives_lane_sums else (),
        log_ess=log_ess_code - (EXTRA_BITS << LOG_BITS) if plan.gives_ess else 0,
    )
    return Summary(plan.packet.pack(codes | {"flags": flags}), totals)


def _factors(plan: Plan, values: Codes) -> dict[Factor, Codes]:
    factors = {mean.factor: convert(values[mean.factor.source], mean.stored, mean.summed) for mean in plan.means}
    for direction in plan.directions:
        (cosine,), (sine,) = direction.cosines.factors, direction.sines.factors
        factors[cosine], factors[sine] = unit_vectors(values[cosine.source], direction.stored.width)
        if direction.arc and _arc_origin(direction, values):
            mean = direction.arc.first
            factors[mean.factor] = mean.summed.wrap(factors[mean.factor] + mean.summed.lowest)
    return factors


def _arc_origin(direction: Direction, values: Codes) -> int:
    """In half turns: 1 if the step's first particle is nearer to π than to 0."""
    first = int(values[direction.sines.factors[0].source, 0, 0])
    quadrant = (first >> (direction.stored.width - 2)) % 4
    return int(quadrant in (1, 2))


def _on_line(plan: Plan, sums: dict[Sum, int], log_weight: int, row: int) -> dict[str, int]:
    divisions = {
        mean.name: divide(mean, sums[mean.total] >> (mean.total.point - plan.point), sums[plan.weights])
        for mean in plan.means
    }
    codes = {mean.name: convert(divisions[mean.name].quotient, mean.quotient, mean.field) for mean in plan.means}
    for moment in plan.moments:
        first, second = divisions[moment.first.name], divisions[moment.second.name]
        residue = sums[moment.residue] >> (moment.residue.point - plan.point) if moment.residue else 0
        value, octaves = centre(plan, moment, sums[moment.total], residue, first, second)
        codes[moment.column] = _moment_code(moment, value, octaves, log_weight, row)
    return codes


def _moment_code(moment: Moment, value: int, octaves: int, log_weight: int, row: int) -> int:
    common = moment.common.entries[row] << moment.common.shift if moment.common else 0
    if moment.is_variance and not moment.common:
        return _root(value, octaves, log_weight - LOG_SQUARED_TURN if moment.of_angle else log_weight)
    size = power(log2(magnitude(value)) + (octaves << LOG_BITS) - log_weight)
    if moment.is_variance:
        return _root(common + (size if value >= 0 else 0), 0, 0)
    return common + (size if value >= 0 else -size)


def _on_circle(plan: Plan, direction: Direction, sums: dict[Sum, int], log_weight: int) -> dict[str, int]:
    weights, cosines, sines = (
        sums[total] >> (total.point - VECTOR_POINT) for total in (plan.weights, direction.cosines, direction.sines)
    )
    angle, length = rotate(direction, cosines, sines)
    if not direction.sd_column:
        return {direction.name: angle}
    return {direction.name: angle, direction.sd_column: _root(weights - length, direction.scale, log_weight)}


def _root(value: int, octaves: int, log_divisor: int) -> int:
    """The square root of value × 2^octaves over a divisor. Rounding can leave `value` just below zero."""
    if value < 0:
        return 0
    return power((log2(value) + (octaves << LOG_BITS) - log_divisor) >> 1)
