"""Compiles a model's `update`, which gives the filter values anew after each step.

It is one more program, built once. What it takes from the step's readings is shared like any other program's, and its
own inputs are the step's statistics and the latest values.
"""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pfgen.compiler.analysis.plausible_readings import Observed
from pfgen.compiler.analysis.scales import Scales
from pfgen.compiler.ir import any_of
from pfgen.compiler.lowering.arithmetic import Arithmetic
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.lowering.leaves import Leaves
from pfgen.compiler.lowering.lower import Lowerer
from pfgen.compiler.lowering.states import next_state
from pfgen.compiler.number_formats import MOST_STORED_BITS, Formats
from pfgen.compiler.schedule import Program, schedule
from pfgen.compiler.simplify import split_constraint, without_clip
from pfgen.formats.fixed_point import Format
from pfgen.graph.node import Node, Source, walk
from pfgen.graph.payloads import Leaf
from pfgen.graph.port_formats import code_range
from pfgen.graph.precision import Tolerance
from pfgen.graph.traced_model import FilterVariable, System, Variable

_LONGEST_MEMORY = 2**14
_MODE_STEP = 2.0**-12
"""Of a mode's mean."""


@dataclass(frozen=True)
class Update:
    program: Program
    """To each value's ("stored", name) and ("field", name), and "saturated". Its inputs are ("stored", name) too."""
    fields: Mapping[str, Format]
    """As an estimate carries the values, and as particles read them."""
    stored: Mapping[str, Format]
    """Finer, so that rounding does not build up in a value that follows itself."""
    starts: Mapping[str, int]
    """The codes of the fields after a reset."""
    statistics: Mapping[Source, Format]
    """What the program reads of the estimate: ("mean", state) and ("log_likelihood", "")."""

    def stored_start(self, name: str) -> int:
        return self.stored[name].encode(self.fields[name].decode(self.starts[name]))


class _UpdateLeaves(Leaves):
    """The particles' leaves, but a value is the latest one and a state is its mean."""

    def __init__(self, leaves: Leaves, own: Mapping[Source, Fixed]) -> None:
        vars(self).update(vars(leaves))
        self._own = own

    def variable(self, source: Source) -> Fixed:
        return self._own[source] if source in self._own else super().variable(source)


def compile_update(scales: Scales, leaves: Leaves, formats: Formats, log_offset: Format) -> Update:
    system, scales, fields = scales.system, _after_a_step(scales), formats.values
    stored = {value.name: _stored(value, fields[value.name], scales) for value in system.values}
    statistics, own = {}, {}
    for node in walk(system.update.values()):
        if node.op in ("mean", "log_likelihood"):
            statistics[node.source] = _statistic_format(node, system, formats, log_offset)
            _, low, high, angle = node.payload(Leaf)
            own[node.source] = _input(leaves, node.source, Variable(node.op, low, high, angle), statistics[node.source])
    for value in system.values:
        own["value", value.name] = _input(leaves, ("stored", value.name), value, stored[value.name])

    def roots(observed: Observed) -> list[tuple[Node, Tolerance]]:
        return [(system.update[name], Tolerance(each.lsb / 8, each.lsb)) for name, each in stored.items()]

    lowerer = Lowerer(_UpdateLeaves(leaves, own), scales, roots, Arithmetic(spare_multipliers=True))
    outputs, saturations = {}, [leaves.circuit.constant(0)]
    for value in system.values:
        name, field = value.name, fields[value.name]
        code, conditions = next_state(lowerer, system.update[name], value, stored[name])
        outputs["stored", name] = code.op
        outputs["field", name] = code.plus(-field.offset).rounded_to(field.lsb).op.clip(*code_range(value, field))
        saturations += conditions
    starts = {value.name: _start_code(value, fields[value.name]) for value in system.values}
    return Update(schedule({**outputs, "saturated": any_of(saturations)}), fields, stored, starts, statistics)


def _start_code(value: FilterVariable, field: Format) -> int:
    low, high = code_range(value, field)
    return min(max(field.encode(value.start), low), high)


def _input(leaves: Leaves, source: Source, variable: Variable, number_format: Format) -> Fixed:
    low, high = code_range(variable, number_format)
    if source[0] == "stored":
        op = leaves.circuit.input(source, low, high, shared=False)
    else:
        op = leaves.circuit.input(source, number_format.lowest, number_format.highest, shared=False).clip(low, high)
    return Fixed(op, number_format.lsb, number_format.offset)


def _statistic_format(leaf: Node, system: System, formats: Formats, log_offset: Format) -> Format:
    """That of its field in the estimate."""
    if leaf.op == "log_likelihood":
        return Format(max(32, log_offset.width + 1), log_offset.lsb * math.log(2))
    field = formats.state_fields[leaf.name]
    is_mode = any(state.discrete and state.name == leaf.name for state in system.states)
    return _refined(field, field.lsb / _MODE_STEP) if is_mode else field


def _refined(number_format: Format, factor: float) -> Format:
    bits = min(math.ceil(math.log2(factor)), MOST_STORED_BITS - number_format.width)
    return replace(number_format, width=number_format.width + bits, lsb=number_format.lsb / 2**bits)


def _stored(value: Variable, field: Format, scales: Scales) -> Format:
    """An error stays for 1 / (1 − slope) steps, where the slope is that of the new value on the old ones."""
    equation, points = without_clip(scales.system.update[value.name])[0], scales.typical.points
    source, nudge = ("value", value.name), field.lsb / 4
    with np.errstate(all="ignore"):
        nudged = points.replace({source: points.sources[source] + nudge})
        slopes = np.abs(np.nan_to_num(nudged.evaluate([equation]) - points.evaluate([equation]))) / nudge
    slope = round(float(np.quantile(slopes, 0.98)), 6)
    return _refined(field, 1 / max(1 - slope, 1 / _LONGEST_MEMORY))


def _after_a_step(scales: Scales) -> Scales:
    """The pilot's points, with statistics. Half have readings absent, and half a likelihood far from the usual."""
    system, random = scales.system, np.random.RandomState(0)
    parts = [part for sensor in system.sensors for part in (split_constraint(sensor)[1], sensor.log_offset)]

    def with_statistics(observed: Observed) -> Observed:
        points, count = observed.points, observed.points.count
        with np.errstate(all="ignore"):
            usual = np.nan_to_num(points.evaluate(parts).sum(axis=0)) if parts else np.zeros(count)
        share_present = np.minimum(2.0 ** random.uniform(-4, 4, count), 1)
        shortfall = (np.median(np.abs(usual)) + 8) * 2.0 ** random.uniform(-8, 2, count) * random.randint(2, size=count)
        sources = {("log_likelihood", ""): (usual - shortfall) * share_present}
        sources |= {("mean", state.name): points.sources["state", state.name] for state in system.states}
        sources |= {
            ("present", name): 1.0 * (random.uniform(size=count) < share_present) for name in system.presence_names
        }
        return replace(observed, points=points.replace(sources))

    after = copy.copy(scales)
    after.typical, after.wide = with_statistics(scales.typical), with_statistics(scales.wide)
    return after
