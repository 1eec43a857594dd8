"""What the estimator computes for a set of outputs: its sums, its number formats and its packet."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from pfgen.core.estimator.sums import SQUARES, SQUARES_DROPPED_BITS, Factor, Sum
from pfgen.core.estimator.tables import ARCTANGENTS, LOG_BITS, SINE_BITS, STRETCHING_ROTATIONS
from pfgen.formats.estimate import Estimate, Flags
from pfgen.formats.fixed_point import Format, Packet
from pfgen.formats.linear_weights import STEP_BITS, WEIGHT_BITS, sum_width
from pfgen.formats.log_weights import LOG_OFFSET

EXTRA_BITS = 4
"""Fraction bits that an sd, a covariance and the effective sample size have beyond their natural unit."""

CENTRING_MOVES = 2
"""Moves of the divider past the mean's last bit, which bring a moment's centre within 1/8 of a code."""

MOMENT_HEADROOM = 9
"""A moment this many bits above the largest sum of weights is centred well enough."""

MOMENT_DROPPED_BITS = 6
"""Low whole bits of a centred moment that its logarithm does without."""

VECTOR_POINT = 12
"""Fraction bits of the CORDIC's vector."""

ANGLE_SD = Format(17, 2.0**-16, signed=False)
LOG_LIKELIHOOD = Format(32, math.log(2) / 2**LOG_BITS)
OFFSET_SHIFT = LOG_BITS + round(math.log2(LOG_OFFSET.lsb))
"""Fraction bits that a logarithm has beyond those of the step's offset."""

FLAGS = Format(len(Flags), signed=False)

ESS_SCALE = SQUARES_DROPPED_BITS - EXTRA_BITS
ANGLE_SD_SCALE = 1 - VECTOR_POINT + 2 * (ANGLE_SD.width - 1)
"""log2 of the factors that put the squared weights, and an angle's 1 − R, into the units of their columns."""

_LIGHTEST_SUM_BITS = WEIGHT_BITS - STEP_BITS


@dataclass(frozen=True)
class Mean:
    """A mean on a line, which a divider finds in `moves` moves."""

    name: str
    total: Sum
    moves: int

    @property
    def width(self) -> int:
        return self.total.factors[0].width


@dataclass(frozen=True)
class Moment:
    """A product's sum, which is centred on two means as they are found. With one mean twice it gives an sd."""

    column: str
    total: Sum
    first: Mean
    second: Mean

    @property
    def is_variance(self) -> bool:
        return self.first == self.second

    @property
    def scale(self) -> int:
        """log2 of the factor that puts the moment into its column's units, before any move. Each move takes 2 off."""
        extra = 2 * EXTRA_BITS if self.is_variance else EXTRA_BITS
        return MOMENT_DROPPED_BITS + self.first.width + self.second.width - 2 + extra


@dataclass(frozen=True)
class Direction:
    """A mean on the circle."""

    name: str
    width: int
    cosines: Sum
    sines: Sum
    sd_column: str | None

    @property
    def rotations(self) -> int:
        return min(max(self.width, STRETCHING_ROTATIONS), len(ARCTANGENTS))


class Plan:
    """The statistics `outputs` of `states`, over from `counts[0]` to `counts[1]` particles in each of `lanes` lanes.

    The values that `derived` names follow their particle by `derived_latency` clocks, and each gets a mean.
    """

    def __init__(
        self,
        states: Mapping[str, Format],
        lanes: int,
        counts: tuple[int, int],
        outputs: Collection[str],
        derived: Mapping[str, Format] | None = None,
        derived_latency: int = 0,
    ) -> None:
        self.states = dict(states)
        self.lanes = lanes
        self.lane_bits = lanes.bit_length() - 1
        self.fewest, self.most = counts
        self.outputs = frozenset(outputs) | ({"sd"} if "covariance" in outputs else set())
        self.derived = dict(derived or {})
        self.derived_latency = derived_latency

        has_sd = "sd" in self.outputs
        averaged = list(enumerate(self.states.items())) if has_sd or "mean" in self.outputs else []
        linear = {name: Factor(i, f.width) for i, (name, f) in averaged if not f.angle}
        extra = {
            name: Factor(i, f.width + (not f.signed)) for i, (name, f) in enumerate(self.derived.items(), len(states))
        }
        self.directions = [
            Direction(name, f.width, _trig(i, "cos"), _trig(i, "sin"), f"{name}_sd" if has_sd else None)
            for i, (name, f) in averaged
            if f.angle
        ]

        widest = max((factor.width for factor in linear.values()), default=0)
        self.point = max(
            0,
            VECTOR_POINT if self.directions else 0,
            # A bit lost from the lightest sum in every lane moves a full-scale mean by 1/16 of a code,
            *(f.width - 1 + 4 + self.lane_bits - _LIGHTEST_SUM_BITS for f in (linear | extra).values()),
            # and one bit moves the variance about that mean by 1/4 of a squared code.
            2 * (widest - 1) + 2 - _LIGHTEST_SUM_BITS if has_sd else 0,
        )
        """Fraction bits of the sum of weights, and of the arithmetic that divides by it."""

        self.weights = self._sum()
        self.state_means = [
            Mean(name, self._sum(f), widest + CENTRING_MOVES if has_sd else f.width) for name, f in linear.items()
        ]
        self.means = self.state_means + [Mean(name, self._sum(f), f.width) for name, f in extra.items()]
        pairs = [(f"{mean.name}_sd", mean, mean) for mean in self.state_means if has_sd]
        if "covariance" in self.outputs:
            pairs += [(f"cov_{a.name}_{b.name}", a, b) for a, b in itertools.combinations(self.state_means, 2)]
        self.moments = [Moment(column, self._sum(*a.total.factors, *b.total.factors), a, b) for column, a, b in pairs]

        self.sums = [
            self.weights,
            *([SQUARES] if "ess" in self.outputs else []),
            *(mean.total for mean in self.means),
            *(moment.total for moment in self.moments),
            *(total for direction in self.directions for total in (direction.cosines, direction.sines)),
        ]
        self.packet = Packet.of(self._formats())

    def _sum(self, *factors: Factor) -> Sum:
        return Sum.of(*factors, least_point=self.point)

    def _formats(self) -> dict[str, Format]:
        formats = {}
        for name, state in self.states.items():
            if "mean" in self.outputs:
                formats[name] = state
            if "sd" in self.outputs:
                finer = Format(state.width + EXTRA_BITS, state.lsb / 2**EXTRA_BITS, signed=False)
                formats[f"{name}_sd"] = ANGLE_SD if state.angle else finer
        formats |= self.derived
        for moment in self.moments:
            if not moment.is_variance:
                a, b = self.states[moment.first.name], self.states[moment.second.name]
                formats[moment.column] = Format(a.width + b.width + EXTRA_BITS, a.lsb * b.lsb / 2**EXTRA_BITS)
        if "heaviest" in self.outputs:
            formats |= {f"{name}_heaviest": state for name, state in self.states.items()}
        if "ess" in self.outputs:
            # The logarithms may overshoot the count a little before the clamp.
            width = (self.most * self.lanes * 65 // 64).bit_length() + EXTRA_BITS
            formats["ess"] = Format(width, 2.0**-EXTRA_BITS, signed=False)
        if "likelihood" in self.outputs:
            formats["log_likelihood"] = LOG_LIKELIHOOD
        return formats | {"flags": FLAGS}

    @property
    def count_varies(self) -> bool:
        return self.fewest != self.most

    @property
    def whole_bits(self) -> int:
        """Bits of the sum of all weights, above its point."""
        return sum_width(self.most * self.lanes)

    @property
    def settled_bit(self) -> int:
        """A moment whose magnitude reaches this bit needs no more centring."""
        return self.whole_bits + self.point + MOMENT_HEADROOM

    @property
    def log_mean_constant(self) -> int:
        """log2 of the mean weight over the sum, but for the exponent and for a count that varies."""
        count = 0 if self.count_varies else round(math.log2(self.most) * 2**LOG_BITS)
        return ((STEP_BITS - WEIGHT_BITS - self.lane_bits) << LOG_BITS) - count

    def decode(self, word: int) -> Estimate:
        """The estimate in an output transfer's TDATA."""
        codes = self.packet.unpack(word)
        values = {field.name: field.format.decode(codes[field.name]) for field in self.packet.fields[:-1]}
        return Estimate(values, Flags(codes["flags"]))


def _trig(source: int, function: str) -> Sum:
    return Sum.of(Factor(source, SINE_BITS, function), least_point=VECTOR_POINT)
