"""Chooses the formats of states, readings and derived outputs.

A field at the ports follows the rule of version 0.1, which knows only its range, unless that would make the answer
wrong. What is stored inside the core is as fine as the model's scales ask.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pfgen.compiler.analysis.one_variable import OneVariable
from pfgen.compiler.analysis.pilot import quantile
from pfgen.compiler.analysis.plausible_readings import alike, usual_scale
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.compiler.analysis.scales import Scales, StateScale, scales_of
from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format
from pfgen.formats.hard_blocks import MULTIPLIER_BITS
from pfgen.graph.node import Node, Source, walk
from pfgen.graph.port_formats import LEAST_READING_BITS, MOST_BITS, covering, holds_range, plain_format
from pfgen.graph.traced_model import System, Variable

MOST_STORED_BITS = 44
_COARSEST_FIELD = 1 / 2
"""Of a posterior sd. Rounding a mean to this step moves it by 0.14 sd, RMS."""
_COARSEST_READING = 1 / 8
"""Of a reading's noise. Rounding to this step moves a log-likelihood by 0.04 nats, RMS."""
_REFINED = 1 / 256
"""The step, in the same measures, of a field that has to change anyway."""
_WIDEST_REACH = 1e30


@dataclass(frozen=True)
class Formats:
    stored: Mapping[str, Format]
    state_fields: Mapping[str, Format]
    derived: Mapping[str, Format]
    tunables: Mapping[str, Format]
    values: Mapping[str, Format]


def choose_formats(system: System, port_bits: int, stored_bits: int | None) -> Formats:
    scales = scales_of(system)
    stored, fields = {}, {}
    for state in system.states:
        asked_bits = stored_bits if state.resolution is None else None
        fields[state.name] = _state_field(state, scales.states[state.name], port_bits, asked_bits or MOST_BITS)
        stored[state.name] = _stored(state, fields[state.name], scales, asked_bits)
    derived = {name: _derived_field(name, system, scales, port_bits) for name in system.derived}
    tunables = {v.name: _input_field([("tunable", v.name)], v, system, port_bits) for v in system.tunables}
    values = {value.name: _value_field(value, port_bits) for value in system.values}
    return Formats(stored, fields, derived, tunables, values)


@lru_cache(maxsize=16)
def reading_formats(system: System, port_bits: int) -> Mapping[str, Format]:
    """The fields of the inputs and the observations. The columns of an array share one."""
    fields, formats = alike(system), dict[str, Format]()
    for variable in (*system.inputs, *system.observations):
        columns = fields.get(variable.name, (variable.name,))
        if columns[0] in formats:
            formats[variable.name] = formats[columns[0]]
        else:
            choose = _input_field if variable in system.inputs else _observation_field
            formats[variable.name] = choose([("reading", column) for column in columns], variable, system, port_bits)
    return formats


def changed_fields(system: System, port_bits: int, stored_bits: int | None) -> dict[str, Format]:
    """The fields that do not follow the plain rule. Empty for a design whose ports version 0.1 got right."""
    formats, reading_bits = choose_formats(system, port_bits, stored_bits), max(port_bits, LEAST_READING_BITS)
    plain = {v.name: plain_format(v, reading_bits) for v in (*system.inputs, *system.observations, *system.tunables)}
    plain |= {state.name: plain_format(state, port_bits) for state in system.states}
    plain |= {name: _plain_derived(name, system, port_bits) for name in system.derived}
    chosen = {**reading_formats(system, port_bits), **formats.tunables, **formats.state_fields, **formats.derived}
    return {name: field for name, field in chosen.items() if field != plain[name]}


def _field(variable: Variable, bits: int, step: float | None, most_bits: int = MOST_BITS) -> Format:
    """The plain format if it serves, or else one with an offset. `step` is given if the plain one is too coarse."""
    plain = plain_format(variable, bits)
    if variable.resolution is not None:
        return _within_limit(
            variable, plain if plain.width <= MOST_BITS else covering(variable, plain.lsb, holds_top=True)
        )
    if step is None and holds_range(variable, plain):
        return plain
    refined = covering(variable, step or math.inf, least_bits=bits, most_bits=most_bits)
    # A format that is still too coarse, and gains only a bit, is not worth a change at the ports.
    is_worthwhile = step is None or refined.lsb <= max(step, plain.lsb / 4) or not holds_range(variable, plain)
    return refined if is_worthwhile else plain


def _state_field(state: Variable, scale: StateScale, bits: int, most_bits: int) -> Format:
    too_coarse = plain_format(state, bits).lsb > _COARSEST_FIELD * scale.spread
    # The estimator's multipliers follow this field's width, so it is kept narrower than a reading's.
    return _field(state, bits, scale.spread / 32 if too_coarse else None, most_bits)


def _stored(state: Variable, field: Format, scales: Scales, asked_bits: int | None) -> Format:
    step = min(_stored_step(state, scales), field.lsb)
    needs_top = not asked_bits and field.decode(field.highest) < state.high and _dwells_at_top(state, scales)
    if step == field.lsb and not needs_top:
        return field
    least_bits, most_bits = asked_bits or min(field.width, MULTIPLIER_BITS), asked_bits or MOST_STORED_BITS
    finer = covering(state, step, least_bits=least_bits, most_bits=most_bits, holds_top=needs_top)
    return finer if finer.lsb < field.lsb or needs_top else field


def _stored_step(state: Variable, scales: Scales) -> float:
    """Noise of a few steps dithers the rounding, which then leaves no bias. Without it the step must be the bias."""
    scale, move = scales.states[state.name], scales.system.proposal[state.name]
    if state.discrete:
        return math.inf
    is_held = move.op == "state" and move.name == state.name
    undithered = scale.least_spread / (64 if is_held else 16 * scale.memory)
    if math.isinf(undithered):
        return scale.least_noise / 3 or math.inf
    # An edge in the equations falls on a code, and so moves by up to half a step, the same way in every step.
    edges = (node for node in jumps(scales.system) if node.op == "positive" and not node.depends_on("index"))
    meets_an_edge = any(("state", state.name) in node.uses for node in edges)
    return min(max(scale.least_noise / 3, undithered), scale.least_spread / (512 if meets_an_edge else 8))


def _dwells_at_top(state: Variable, scales: Scales) -> bool:
    """Whether the state takes the very end of its range and is compared, as a flag is."""
    source = ("state", state.name)
    if state.angle or not np.any(scales.typical.points.sources[source] == state.high):
        return False
    return any(source in node.uses for node in jumps(scales.system))


def jumps(system: System) -> list[Node]:
    """The nodes at which the smallest error can make all the difference."""
    return [node for node in walk(system.filter_roots) if node.op in ("positive", "floor")]


def _observation_field(sources: Sequence[Source], observation: Variable, system: System, port_bits: int) -> Format:
    bits, scales = max(port_bits, LEAST_READING_BITS), scales_of(system)
    step = plain_format(observation, bits).lsb
    noise = min(usual_scale(scales.typical.noise[name]) for _, name in sources)
    if math.isinf(noise):
        # A count's likelihood does not bend with the count. Whole numbers must then arrive whole.
        loses_counts = step > 1 and scales.harm(sources, step) > _REFINED
        return _field(observation, bits, 1.0 if loses_counts else None)
    noise /= math.sqrt(len(system.sensors))
    return _field(observation, bits, _REFINED * noise if step > _COARSEST_READING * noise else None)


def _input_field(sources: Sequence[Source], variable: Variable, system: System, port_bits: int) -> Format:
    """It changes only if it is too coarse whatever the other inputs are. Otherwise only a log can tell."""
    bits = max(port_bits, LEAST_READING_BITS)
    step = min(plain_format(variable, bits).lsb, (variable.high - variable.low) / 2)
    harm = scales_of(system).harm(sources, step)
    return _field(variable, bits, step * _REFINED / harm if harm > _COARSEST_READING else None)


def _value_field(value: Variable, port_bits: int) -> Format:
    """It holds both ends of the range, as a filter value is often a flag or a chance."""
    step = value.resolution or plain_format(value, max(port_bits, LEAST_READING_BITS)).lsb
    field = covering(value, step, least_bits=2 if value.resolution else LEAST_READING_BITS, holds_top=True)
    return _within_limit(value, field)


def _within_limit(variable: Variable, field: Format) -> Format:
    if field.width > MOST_BITS:
        raise PfgenError(
            f"{variable.name} would need {field.width} bits, and the limit is {MOST_BITS}. "
            "Give it a coarser resolution or a narrower range."
        )
    return field


def _range_of(node: Node) -> tuple[float, float]:
    nodes = walk([node])
    low, high = Ranges(nodes, OneVariable(nodes))[node]
    return max(low, -_WIDEST_REACH), min(high, _WIDEST_REACH)


def _plain_derived(name: str, system: System, bits: int) -> Format:
    try:
        bounds = _range_of(system.derived[name])
    except PfgenError:  # only its simpler form is free of poles
        bounds = _range_of(scales_of(system).system.derived[name])
    reach = max(map(abs, bounds)) * 1.001 or 1.0
    return plain_format(Variable(name, -reach, reach), bits)


def _derived_field(name: str, system: System, scales: Scales, bits: int) -> Format:
    """An output that spans more octaves than a field holds saturates, far beyond where the model takes it."""
    plain, node, points = _plain_derived(name, system, bits), scales.system.derived[name], scales.typical.points
    spreads = scales.spread_of(node, points)
    spread = quantile(spreads[spreads > 0], 0.1) if np.any(spreads > 0) else math.inf
    if plain.lsb <= _COARSEST_FIELD * spread:
        return plain
    (values,), (low, high) = points.evaluate([node]), _range_of(node)
    if high - low > spread / 32 * 2**MOST_BITS:
        middle = quantile(values, 0.5) if low * high > 0 and np.ptp(values) < np.abs(values).min() else 0.0
        reach = max(spread / 64 * 2 ** (MOST_BITS - 2), 16 * quantile(np.abs(values - middle), 0.99))
        low, high = max(low, middle - reach), min(high, middle + reach)
    return covering(Variable(name, low, high), _REFINED * spread, least_bits=bits, most_bits=MOST_BITS, holds_top=True)
