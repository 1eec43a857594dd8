"""Rewrites a model so that each particle carries the means of its marginalised states.

The result is the model's innovations form. A sampled state draws its noise with the marginalised states integrated
out, and the same draw corrects their means, as a reading would in a Kalman filter. That is an ordinary model whose
noises have sizes tabled by step, so the compiler and the schemes need not know of it.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pfgen.errors import PfgenError, unknown_name
from pfgen.formats.random_streams import GAUSSIAN_REACH
from pfgen.graph import algebra
from pfgen.graph.node import NOISES, Node, on_behalf_of
from pfgen.graph.payloads import Entries
from pfgen.graph.rewriting import all_roots
from pfgen.graph.traced_model import SINGLE_ROWS, STEPS_A_ROW, CommonCovariance, System
from pfgen.marginal.gains import MOST_ROWS, TABLED_STEPS, Floats, condition, tabled_gains, until_settled
from pfgen.marginal.structure import LinearPart, NotMarginalisable, check_uses, linear_part, refusal

_STILL_GROWING = 1.001
"""A variance that rises by this factor in the last quarter of a full table cannot be held at the table's end."""
_SDS_IN_RANGE = 4


def marginalise(system: System, states: str | Iterable[str]) -> System:
    """The model with these states marginalised, and no others. `states` may be a list in text, such as "vx,vy"."""
    names = _names(system.as_written, states)
    return _marginalised(system.as_written, names) if names else system.as_written


@lru_cache(maxsize=16)  # Designs that share a system share its compiled form.
def _marginalised(system: System, names: tuple[str, ...]) -> System:
    move = linear_part(system.move, names)
    check_uses(system, move)
    start = linear_part(system.start, names)

    start_factors, start_covariance = condition(start.noise_covariance, start.sampled_count)
    gains = tabled_gains(move.transition, move.noise_covariance, start_covariance)
    variances = gains.covariances.diagonal(axis1=1, axis2=2)
    _check_variances(system, names, variances)
    sizes = np.sqrt(variances[:, :, None] * variances[:, None, :])

    draws = _new_draws(system)
    moved = _innovations_form(move, gains.factors, draws)
    return replace(
        system,
        start={**system.start, **_innovations_form(start, start_factors[None], draws)},
        move={**system.move, **moved},
        proposal={**system.proposal, **moved},
        common=CommonCovariance(names, until_settled(gains.covariances, sizes)),
        before_marginalising=system,
    )


def marginalisable(system: System) -> tuple[str, ...]:
    """The states that could be marginalised together, whether or not they are."""
    names = [state.name for state in system.states]
    while names:
        try:
            marginalise(system, names)
        except NotMarginalisable as error:
            names = [name for name in names if name not in error.states]
        else:
            break
    return tuple(names)


def _names(system: System, states: str | Iterable[str]) -> tuple[str, ...]:
    """In the model's order. An array's name stands for all of its elements."""
    if not isinstance(states, Iterable):
        raise PfgenError(f'--marginalise takes the names of states, such as "vx,vy", not {states!r}.')
    named = [name.strip() for name in states.split(",") if name.strip()] if isinstance(states, str) else list(states)
    arrays = {array.name: array.columns for array in system.arrays if array.kind == "state"}
    named = [element for name in named for element in arrays.get(str(name), [name])]
    known = [state.name for state in system.states]
    for name in named:
        if name not in known:
            raise unknown_name("state", str(name), known)
    for state in system.states:
        if state.name in named and (state.angle or state.discrete):
            cause = "an angle wraps, so it is not Gaussian" if state.angle else "a mode is not Gaussian"
            raise refusal(system.start[state.name].place, [state.name], cause)
    return tuple(name for name in known if name in named)


def _check_variances(system: System, names: tuple[str, ...], variances: Floats) -> None:
    ranges = {state.name: state.high - state.low for state in system.states}
    for name, variance in zip(names, variances.T, strict=True):
        late = variance[3 * MOST_ROWS // 4 :]
        if not np.isfinite(variance).all() or (late > _STILL_GROWING * np.minimum.accumulate(late)).any():
            cause = f"its variance still grows after {TABLED_STEPS:,} steps, as the other states say too little of it"
            raise refusal(system.move[name].place, [name], cause)
        largest_sd = np.sqrt(variance.max())
        if _SDS_IN_RANGE * largest_sd > ranges[name]:
            cause = f"its sd reaches {largest_sd:.3g}, so the ends of its range would cut off its Gaussian"
            raise refusal(system.move[name].place, [name], cause, "Widen its range")


def _new_draws(system: System) -> Iterator[Node]:
    """Standard normal draws that the model does not use."""
    last = max((number for node in all_roots(system) for kind, number in node.uses if kind in NOISES), default=0)
    return (algebra.leaf("normal", number, -GAUSSIAN_REACH, GAUSSIAN_REACH) for number in itertools.count(last + 1))


def _innovations_form(part: LinearPart, factors: Floats, draws: Iterator[Node]) -> dict[str, Node]:
    """`factors` is as [row, equation, draw]."""
    own_draws = list(itertools.islice(draws, part.sampled_count))
    nodes = {}
    for index, (state, equation) in enumerate(part.equations.items()):
        noise_sds = np.linalg.norm(factors[:, index], axis=1)
        with on_behalf_of(equation.place):
            tables = [_by_step(until_settled(table, noise_sds)) for table in factors[:, index].T]
            noise = [algebra.product(table, draw) for table, draw in zip(tables, own_draws, strict=True)]
        nodes[state] = equation.with_noise(part.noises, noise)
    return nodes


def _by_step(table: Floats) -> Node:
    """The table's entry in `CommonCovariance.row` of the step."""
    if len(table) == 1:
        return algebra.constant(table[0])
    step = algebra.apply("minimum", algebra.step_number(), algebra.constant(TABLED_STEPS))
    row = algebra.linear([(1.0, step)], -1)
    if len(table) > SINGLE_ROWS:
        later_rows = algebra.apply("floor", algebra.linear([(1 / STEPS_A_ROW, row)], -SINGLE_ROWS / STEPS_A_ROW))
        row = algebra.apply("minimum", row, algebra.linear([(1.0, later_rows)], SINGLE_ROWS))
    return algebra.apply("entry", row, data=Entries(table))
