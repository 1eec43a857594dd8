"""What one step of fixed point does to the estimate, by cause.

Both sides share their particles and their noise, so these errors hold almost no Monte Carlo noise.
"""

import dataclasses
import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.formats.estimate import Estimate
from pfgen.formats.log_weights import LOG_OFFSET, LOG_WEIGHT
from pfgen.golden.analysis.side_by_side import NATS_PER_OCTAVE, Comparison, SideBySide, Weighing
from pfgen.golden.analysis.yardsticks import LARGEST, Yardsticks
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import normalise
from pfgen.golden.reference.kernel import FloatKernel, Floats
from pfgen.golden.reference.statistics import FloatStatistics
from pfgen.graph.lost import FAR_NATS
from pfgen.graph.node import walk
from pfgen.graph.values import wrap_angle

_FEWEST_EFFECTIVE = 4
"""With fewer effective particles than this, a step's own sd and likelihood are themselves mostly noise."""
_NEARLY_HEAVIEST = 0.9
_SHARE_OF_NOISE = 0.5
"""A read near a cell's edge falls on either side, as it would for a particle beside this one. What that does to a
step's moments is excused up to this share of their Monte Carlo noise."""
_MISS_NATS, _SHARE_OF_A_MISS = 8, 0.02


class Cause(enum.IntEnum):
    START = 0
    """Storing the starting particles."""
    MOVE_READINGS = 1
    """Rounding, at the ports, of what the move reads."""
    MOVE = 2
    WEIGHT_READINGS = 3
    WEIGHTS = 4
    OUTPUT = 5
    """The estimator, the derived outputs, and the fields that carry them."""


@dataclass
class StepErrors:
    states: Floats
    """[cause, moment, state]: the error of the mean and of the sd, both in sds. Later steps inherit these."""
    retention: Floats
    """[state]: the share of an earlier error, in sds, that is left after this step."""
    log_likelihood: Floats = field(default_factory=lambda: np.zeros(len(Cause)))
    """[cause], in nats."""
    log_likelihood_variance: float = 0.0
    """What Monte Carlo noise alone gives it."""
    outputs: Mapping[str, float] = field(default_factory=dict)
    """By column, in its yardstick: the estimate less float's from the same weighted particles."""
    weights: Floats = field(default_factory=lambda: np.ones(1))
    """Float's, of the particles that were compared."""


class ErrorGauge:
    def __init__(self, design: Design, side_by_side: SideBySide) -> None:
        self._design = design
        self._side_by_side = side_by_side
        system = design.system
        self._angles = np.array([[state.angle] for state in system.states])
        self._lows, self._highs = (np.array([[getattr(s, end)] for s in system.states]) for end in ("low", "high"))
        self._remembers = np.array([("state", name) in node.uses for name, node in system.proposal.items()])
        self._reads_cells = any(node.op == "cell" for node in walk([side_by_side.log_likelihood]))
        self._statistics = FloatStatistics(system, design.described_columns)
        self._yardsticks = Yardsticks(design)

    def at_start(self, first: Mapping[str, Any]) -> Floats:
        """The errors [cause, moment, state] that storing the starting particles leaves, given the first row."""
        design = self._design
        drawn = FloatKernel(design, np.random.default_rng(design.seed), first).start()
        stored = np.array(
            [
                each.decode(np.floor((row - each.offset) / each.lsb + 0.5))
                for each, row in zip(design.datapath.states.values(), drawn, strict=True)
            ]
        )
        equal = np.full(design.particles, 1 / design.particles)
        sds = np.sqrt(_variances(self._deviations(drawn, equal), equal))
        errors = np.zeros((len(Cause), 2, len(drawn)))
        # A state that starts at a known value is judged once it has an sd.
        spread = np.ptp(drawn, axis=1) > 0
        errors[Cause.START] = spread * self._moved(
            stored, drawn, equal, equal, np.where(spread, np.hypot(sds, self._common_sds(1)), 1)
        )
        return errors

    def measure(self, golden: GoldenFilter, estimate: Estimate, comparison: Comparison, carried: Any) -> StepErrors:
        """Of the step that `golden` has just run. `carried` has the codes of the log-weights that it began with."""
        move, weighing = comparison.children, comparison.weighing
        states = self._side_by_side.real_states(golden.weighted.states)
        log_weights = _nats(golden.weighted.log_weights, golden.kernel.log_offset)
        if np.size(carried) == len(log_weights) and np.array_equal(states, move.fixed):
            carried = _nats(carried)
            # What reached the estimator has also been through the leveller.
            weighing = weighing and dataclasses.replace(weighing, fixed=log_weights - carried)
        else:
            carried = np.zeros(move.fixed.shape[1])  # The scheme has reordered the children, or chosen among them.
        if weighing and not weighing.near.any():
            weighing = None
        prior = normalise(carried)[0]
        posterior = normalise(carried + weighing.exact)[0] if weighing else prior
        sound = 1 / float(np.sum(posterior**2)) >= _FEWEST_EFFECTIVE

        exact, encoded = self.saturated(move.exact), self.saturated(move.encoded)
        # The compiler undoes some roundings, as when it compares a reading with a constant that was rounded alike.
        to_exact, to_encoded = (np.abs(self._apart(move.fixed, each)).sum(axis=1) for each in (exact, encoded))
        encoded = np.where((2 * to_exact < to_encoded)[:, None], exact, encoded)
        before = self._deviations(exact, prior)
        after = self._deviations(move.fixed, posterior)
        sds = np.sqrt(_variances(self._deviations(exact, posterior), posterior) if sound else _variances(before, prior))
        step = comparison.readings["step", ""]
        units = self._yardsticks.of_states(np.hypot(sds, self._common_sds(step)))
        retention = self._retention(self._deviations(comparison.parents, prior), before, prior, sds)
        errors = StepErrors(np.zeros((len(Cause), 2, len(units))), retention, weights=posterior)
        errors.states[Cause.MOVE_READINGS] = self._moved(encoded, exact, prior, posterior, units)
        errors.states[Cause.MOVE] = self._moved(move.fixed, encoded, prior, posterior, units)
        if weighing:
            unrounded = self._side_by_side.log_likelihoods_at(encoded, comparison) + weighing.log_ratios
            _weighed(errors, weighing, unrounded, carried, after / units[:, None], sound)
            if self._reads_cells:
                excused = _SHARE_OF_NOISE * _monte_carlo_noise(after / units[:, None], posterior)
                errors.states[Cause.WEIGHTS] -= np.clip(errors.states[Cause.WEIGHTS], -excused, excused)

        weights, log_mean = normalise(log_weights)
        errors.outputs = self._output_errors(estimate, states, weights, units, step)
        if weighing and "log_likelihood" in estimate.values:
            errors.log_likelihood[Cause.OUTPUT] = estimate["log_likelihood"] - log_mean
        np.clip(np.nan_to_num(errors.states, copy=False), -LARGEST, LARGEST, out=errors.states)
        return errors

    def saturated(self, states: Floats) -> Floats:
        return np.where(self._angles, states, np.clip(np.nan_to_num(states), self._lows, self._highs))

    def _common_sds(self, step: int) -> Floats:
        """The part of a marginalised state's sd that its particles do not show."""
        common, states = self._design.system.common, self._design.system.states
        return np.sqrt([common.between(state.name, state.name, step) if common else 0.0 for state in states])

    def _apart(self, these: Floats, those: Floats) -> Floats:
        return np.where(self._angles, wrap_angle(these - those), these - those) if self._angles.any() else these - those

    def _deviations(self, states: Floats, weights: Floats) -> Floats:
        from_heaviest = self._apart(states, states[:, weights.argmax(), None])
        return np.asarray(from_heaviest - _means(from_heaviest, weights)[:, None])

    def _moved(self, got: Floats, wanted: Floats, prior: Floats, posterior: Floats, units: Floats) -> Floats:
        """The errors [moment, state] of particles that are at `got` in place of `wanted`."""
        slips, spread = self._apart(got, wanted), self._deviations(wanted, prior)
        variances = _variances(spread, prior)
        gained = _variances(spread + slips, prior) - variances
        return np.array([_means(slips, posterior) / units, gained / np.maximum(variances, units**2) / 2])

    def _retention(self, parents: Floats, children: Floats, prior: Floats, sds: Floats) -> Floats:
        """As in a Kalman filter: an error fades with the move's fresh noise, and as the readings narrow the sd."""
        parent_sds, child_sds = (np.sqrt(_variances(each, prior)) for each in (parents, children))
        with np.errstate(all="ignore"):
            kept = np.abs(_means(parents * children, prior)) / (parent_sds * child_sds) * sds / child_sds
        return np.asarray(np.where(np.isfinite(kept), np.minimum(kept, 1), self._remembers & (child_sds == 0)))

    def _output_errors(
        self, estimate: Estimate, states: Floats, weights: Floats, units: Floats, step: int
    ) -> dict[str, float]:
        found = self._statistics.columns(states, weights, step)
        for state, values in zip(self._design.system.states, states, strict=True):
            if (column := f"{state.name}_heaviest") in estimate.values:
                rivals = values[weights >= _NEARLY_HEAVIEST * weights.max()]
                found[column] = rivals[np.abs(rivals - estimate[column]).argmin()]
        ess = 1 / float(np.sum(weights**2))
        spread_by = weights if ess >= _FEWEST_EFFECTIVE else np.full(len(weights), 1 / len(weights))
        yardsticks = self._yardsticks.of_columns(units, self._statistics.derived_moments(states, spread_by), ess)
        return {
            column: min(max(self._yardsticks.apart(column, estimate[column], found[column]) / unit, -LARGEST), LARGEST)
            for column, unit in yardsticks.items()
            if math.isfinite(found[column] + unit)
        }


def _nats(log_weights: Any, log_offset: int = 0) -> Floats:
    return np.asarray((np.ravel(log_weights) * LOG_WEIGHT.lsb + log_offset * LOG_OFFSET.lsb) * NATS_PER_OCTAVE)


def _weighed(
    errors: StepErrors, weighing: Weighing, unrounded: Floats, carried: Floats, spread: Floats, sound: bool
) -> None:
    """Fill in what the weights do. `spread` has the children about float's mean, in sds.

    `unrounded` are the log-likelihoods of float's own children, which a rounding may have put across an edge.
    """
    moments, totals = [], []
    for logs in (unrounded, weighing.exact, weighing.encoded, weighing.fixed):
        weights, total = normalise(carried + (logs if np.isfinite(logs.max()) else -FAR_NATS))
        moments.append([_means(spread, weights), np.sqrt(_variances(spread, weights))])
        totals.append(total)
        if logs is weighing.exact:
            errors.log_likelihood_variance = float(np.sum(weights**2)) - 1 / len(carried)
    # Where the particles miss the readings, the step's likelihood is no estimate of the model's in float either.
    excused = _SHARE_OF_A_MISS * max(weighing.least_misfit - _MISS_NATS, 0) + (not sound)
    causes, slips = [Cause.MOVE, Cause.WEIGHT_READINGS, Cause.WEIGHTS], np.diff(totals)
    errors.states[causes[1:]] = np.diff(moments[1:], axis=0)
    errors.log_likelihood[causes] = np.sign(slips) * np.maximum(np.abs(slips) - excused, 0)


def _monte_carlo_noise(deviations: Floats, weights: Floats) -> Floats:
    """The standard errors [moment, state] of the mean and the sd. A few far particles can make the second large."""
    variances = _means(deviations**2, weights)[:, None]
    influences = deviations, (deviations**2 - variances) / (2 * np.sqrt(np.maximum(variances, 1e-12)))
    return np.sqrt([_means(influence**2, weights**2) for influence in influences])


def _means(values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.einsum("ki,i", values, weights))


def _variances(values: Floats, weights: Floats) -> Floats:
    return _means((values - _means(values, weights)[:, None]) ** 2, weights)
