"""What the estimator computes for a set of outputs: its sums, its number formats and its packet."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property

from pfgen.core.estimator import fields
from pfgen.core.estimator.columns import EstimateColumn, estimate_columns
from pfgen.core.estimator.common import common_part
from pfgen.core.estimator.fields import EXTRA_BITS
from pfgen.core.estimator.quantities import CENTRING_MOVES, VECTOR_POINT, Direction, Mean, Moment
from pfgen.core.estimator.sums import SQUARES, Factor, Sum, limbs
from pfgen.core.estimator.tables import LOG_BITS, SINE_BITS
from pfgen.core.estimator.weights import SQUARES_DROPPED_BITS, WEIGHT_BITS, sum_width
from pfgen.formats.estimate import Estimate, Flags
from pfgen.formats.fixed_point import Format, Packet
from pfgen.formats.log_weights import LOG_OFFSET
from pfgen.graph.traced_model import CommonCovariance

MOMENT_HEADROOM = 9
"""A moment this many bits above the largest sum of weights is centred well enough."""

SPARE_MULTIPLIERS = 8
"""What a core may spend on exact second moments. Each of the others saves a multiplier a lane, and costs some LUTs."""

ESS_SCALE = SQUARES_DROPPED_BITS - EXTRA_BITS
"""log2 of the factor that puts the squared weights into the units of `ess`."""

_FINE_SPREAD = 0.01
_WIDEST_COARSE_ANGLE = 18
"""An angle is fine if its sd may be under that many radians, or if its field has more bits than this."""

_LIGHTEST_SUM_BITS = WEIGHT_BITS - 1


class Plan:
    """The statistics `outputs` of `states`, over from `counts[0]` to `counts[1]` particles in each of `lanes` lanes.

    The values that `derived` names follow their particle by `derived_latency` clocks, and each gets a mean. Both
    mappings give stored formats. `ports` gives the formats at the ports, where they differ, and `spreads` the least sd
    that a state is expected to have. With `gives_ess`, the scheme is told each step's effective sample size,
    and with `gives_lane_sums` each lane's sum of weights. `modes` are the states that are whole numbers.
    """

    def __init__(
        self,
        states: Mapping[str, Format],
        lanes: int,
        counts: tuple[int, int],
        outputs: Collection[str],
        derived: Mapping[str, Format] | None = None,
        derived_latency: int = 0,
        *,
        ports: Mapping[str, Format] | None = None,
        spreads: Mapping[str, float] | None = None,
        log_offset: Format = LOG_OFFSET,
        common: CommonCovariance | None = None,
        gives_ess: bool = False,
        gives_lane_sums: bool = False,
        modes: Collection[str] = (),
        spare_multipliers: int = SPARE_MULTIPLIERS,
    ) -> None:
        self.states = dict(states)
        self.derived = dict(derived or {})
        self.stored = self.states | self.derived
        self.ports = self.stored | dict(ports or {})
        self._exact = self.ports | {name: fields.with_fraction(self.ports[name]) for name in modes}
        self._spreads = dict.fromkeys(states, math.inf) | dict(spreads or {})
        self.lanes = lanes
        self.lane_bits = lanes.bit_length() - 1
        self.fewest, self.most = counts
        self.outputs = frozenset(outputs) | ({"sd"} if "covariance" in outputs else set())
        self.derived_latency = derived_latency
        self.log_offset = log_offset
        self.common = common
        self.gives_ess = gives_ess
        self.gives_lane_sums = gives_lane_sums

        angles = [name for name, state in states.items() if state.angle]
        self.columns = estimate_columns(self.states, angles, self.derived, self.outputs)
        self.computed = {column.name: self._field(column, self._exact) for column in self.columns}
        """The format in which each column is found. For a mode, that is finer than the column's own field."""
        self.source_fields = {column.name: self._source_field(column, modes) for column in self.columns}
        """The field from which each column is decoded: its own, or for a mode a finer one that follows `flags`."""
        own = {column.name: self._field(column, self.ports) for column in self.columns}
        finer = {field: self.computed[column] for column, field in self.source_fields.items() if field != column}
        self.packet = Packet.of(own | {"flags": fields.FLAGS} | finer)

        averaged = list(states) if self.outputs & {"mean", "sd"} else []
        on_circle = [name for name in averaged if name in angles]
        on_line = [name for name in averaged if name not in angles or self._is_fine(name)]
        centred = [name for name in on_line if "sd" in self.outputs or name in angles]
        self._summed = {n: fields.summed_format(self.stored[n], self._exact[n]) for n in (*on_line, *self.derived)}
        widest_centred = max((self._summed[name].width for name in centred), default=0)
        self.point = self._least_point(widest_centred, has_angles=bool(on_circle))
        """Fraction bits of the sum of weights, and of the arithmetic that divides by it."""

        self.weights = self._sum()
        means = {name: self._mean(name, widest_centred if name in centred else 0) for name in self._summed}
        self.means = list(means.values())
        self.centred_means = [means[name] for name in centred]
        variances = {}
        for name in centred:
            variance, factor = self._moment(EstimateColumn("sd", (name,)), means), means[name].factor
            if factor.excess_bits > 0:
                spare_multipliers -= lanes * limbs(factor.width)
                variance = variance.rounded() if spare_multipliers < 0 else variance
            variances[name] = variance
        covariances = [self._moment(column, means) for column in self.columns if column.statistic == "covariance"]
        self.moments = [*variances.values(), *covariances]
        self.directions = [self._direction(name, variances.get(name)) for name in on_circle]

        self.sums = [
            self.weights,
            *([SQUARES] if "ess" in self.outputs or gives_ess else []),
            *(mean.total for mean in self.means),
            *(moment.total for moment in self.moments),
            *(moment.residue for moment in self.moments if moment.residue),
            *(total for direction in self.directions for total in (direction.cosines, direction.sines)),
        ]

    def _is_fine(self, angle: str) -> bool:
        return self._spreads[angle] < _FINE_SPREAD or self.ports[angle].width > _WIDEST_COARSE_ANGLE

    def _source_field(self, column: EstimateColumn, modes: Collection[str]) -> str:
        if column.statistic not in ("mean", "sd", "covariance") or not set(column.of) <= set(modes):
            return column.name
        field = f"{column.name}_fine"
        while field in self.computed:
            field += "_"
        return field

    def _field(self, column: EstimateColumn, formats: Mapping[str, Format]) -> Format:
        ports = [formats[name] for name in column.of]
        match column.statistic:
            case "heaviest":
                return self.ports[column.of[0]]
            case "sd":
                return fields.sd_field(ports[0], self._spreads[column.of[0]])
            case "covariance":
                return fields.covariance_field(*ports)
            case "ess":
                return fields.ess_field(self.most * self.lanes)
            case "likelihood":
                return fields.log_likelihood_field(self.log_offset)
        return ports[0]

    def _least_point(self, widest_centred: int, *, has_angles: bool) -> int:
        widest = max((summed.width for summed in self._summed.values()), default=0)
        # A bit lost from the lightest sum moves a full-scale mean by 1/64 of a code,
        for_means = (widest - 1) + 6 - _LIGHTEST_SUM_BITS
        # and one bit moves the variance about that mean by 1/4 of a squared code.
        for_moments = 2 * (widest_centred - 1) + 2 - _LIGHTEST_SUM_BITS
        return max(0, for_means, for_moments, VECTOR_POINT if has_angles else 0)

    def _sum(self, *factors: Factor) -> Sum:
        return Sum(factors, self.point)

    def source(self, name: str) -> int:
        """The place of a state or a derived output among a particle's values."""
        return list(self.stored).index(name)

    def _mean(self, name: str, centred_width: int) -> Mean:
        """Dividers whose moves may centre a covariance all make as many, for the widest of them."""
        summed = self._summed[name]
        factor = Factor(self.source(name), summed.width, "arc" if summed.angle else "")
        moves = centred_width + CENTRING_MOVES if centred_width else summed.width
        return Mean(name, self._sum(factor), moves, self.stored[name], summed, self._exact[name])

    def _moment(self, column: EstimateColumn, means: Mapping[str, Mean]) -> Moment:
        first, second, field = means[column.of[0]], means[column.of[-1]], self._field(column, self._exact)
        total = self._sum(first.factor, second.factor)
        return Moment(column.name, field, total, first, second, common_part(self.common, column, field))

    def _direction(self, name: str, arc: Moment | None) -> Direction:
        cosines, sines = (
            Sum((Factor(self.source(name), SINE_BITS, function),), VECTOR_POINT) for function in ("cos", "sin")
        )
        sd = EstimateColumn("sd", (name,))
        sd_column = sd.name if sd in self.columns else None
        sd_field = self._field(sd, self.ports)
        return Direction(name, self.stored[name], self.ports[name], cosines, sines, sd_column, sd_field, arc)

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
        return ((1 - WEIGHT_BITS - self.lane_bits) << LOG_BITS) - count

    @property
    def meanings(self) -> dict[str, str]:
        """Of every field but `flags`."""
        finer = {self.source_fields[c.name]: f"As {c.name}, with more fraction bits" for c in self.columns}
        return finer | {column.name: column.meaning for column in self.columns}

    @cached_property
    def coarsened(self) -> dict[str, Format]:
        """The columns whose own field is coarser than the format in which they are found, and that field."""
        own = {field.name: field.format for field in self.packet.fields}
        return {column: own[column] for column, computed in self.computed.items() if computed != own[column]}

    def decode(self, word: int) -> Estimate:
        """The estimate in an output transfer's TDATA."""
        codes = self.packet.unpack(word)
        numbers = {field.name: field.format.decode(codes[field.name]) for field in self.packet.fields}
        values = {column: numbers[field] for column, field in self.source_fields.items()}
        return Estimate(values, Flags(codes["flags"]))
