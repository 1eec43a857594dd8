"""Turns the real-valued graph into integer operations.

A *grid* is a scale times any power of two, so values on one grid add with shifts alone. The cost to avoid is a
multiplier that only changes a grid. So a consumer gives each argument a target grid, and a *scalable* node, which is
one that comes from a table or a Gaussian source, is simply made on it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfgen.compiler.analysis.one_variable import OneVariable
from pfgen.compiler.analysis.precision import Need, Roots, find_needs
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.compiler.analysis.scales import Scales
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering import cordic, products, user_tables, waves
from pfgen.compiler.lowering.arithmetic import WIDEST_SUM, Arithmetic, add, by_grid
from pfgen.compiler.lowering.fixed import Fixed, octaves, same_grid, unit_on
from pfgen.compiler.lowering.function_table import Tabulated, function_table
from pfgen.compiler.lowering.leaves import Leaves, binary_angle, by_particle, channel_of
from pfgen.compiler.lowering.roots import scaled_root
from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.algebra import Terms
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node, walk
from pfgen.graph.operators import Lowering, operator_of
from pfgen.graph.payloads import Cell, Count, Entries, FirstCount, Pixel, Score, Tally, Total

_FINEST_POSITION = 2.0**-24
_NEARER_THAN_SAMPLED = 64
"""atan2 keeps its accuracy for vectors this many times shorter than the pilot's shortest."""


@dataclass(frozen=True)
class Target:
    """The grid that a consumer would like. If it is `required`, a sum moves its terms there."""

    grid: float
    required: bool = False

    def before(self, factor: float) -> "Target":
        return Target(self.grid / abs(factor))


def _grid_of(target: Target | None) -> float:
    return target.grid if target else 1.0


def _is_constant_by_term(node: Node) -> bool:
    return len(node.uses) == 1 and node.depends_on("index")


def _by_index(node: Node) -> Any:
    """The values of what depends only on a sum's index."""
    ((_, count),) = node.uses
    return np.ravel(Evaluator([node])({})[0]) + np.zeros(count)


@contextmanager
def _blaming(node: Node) -> Iterator[None]:
    """Gives an error the user's line, unless it has one."""
    try:
        yield
    except PfgenError as error:
        raise error if ".py:" in str(error) else PfgenError(f"{node.place}: {error}") from None


class Lowerer:
    """`asides` are lowered too, but ask nothing of the nodes that the `roots` need."""

    def __init__(
        self, leaves: Leaves, scales: Scales, roots: Roots, arithmetic: Arithmetic, asides: Roots | None = None
    ) -> None:
        self.leaves = leaves
        self.arithmetic = arithmetic
        groups = [asides, roots] if asides else [roots]
        nodes = walk(node for group in groups for node, _ in group(scales.typical))
        self._one_variable = OneVariable(nodes)
        self.ranges = Ranges(nodes, self._one_variable)
        self.needs = {node: need for group in groups for node, need in find_needs(group, scales, self.ranges).items()}
        self.values: dict[Node, Fixed] = {}
        self._too_intricate: set[Node] = set()
        """Functions of one variable that no single table follows closely enough."""
        self._scalable: set[Node] = set()
        self._scalable.update(node for node in nodes if self._takes_any_grid(node))

    def lower(self, node: Node, target: Target | None = None) -> Fixed:
        if node not in self.values:
            with _blaming(node):
                self.values[node] = self._build(node, target).within(*self.ranges[node])
        return self.values[node]

    def code(self, node: Node, unit: float, offset: float = 0.0) -> Fixed:
        """The node as `offset` and a plain count of `unit`."""
        value = self.lower(node, Target(unit, required=True)).plus(-offset)
        with _blaming(node):
            return self.arithmetic.code(value, unit, self.needs[node]).plus(offset)

    def condition(self, node: Node) -> Op:
        return self.lower(node).exceeds(0.5)

    def sum(self, terms: Terms, need: Need, target: Target | None) -> Fixed:
        terms = self._fuse_tables(self._fuse_constants(terms, need), need)
        set_scales = [self.lower(node).times(factor) for factor, node in terms if not self._is_scalable(node)]
        set_scales = [value for value in set_scales if not value.op.shared] or ([] if target else set_scales)
        follows_terms = set_scales and not (target and target.required)
        grid = abs(by_grid(set_scales)[0][0].scale) if follows_terms else _grid_of(target)
        values = [self.lower(node, Target(grid).before(factor)).times(factor) for factor, node in terms]
        likely = [abs(factor) * self.needs[node].likely for factor, node in terms]
        need = replace(
            need, likely=sum(min(v.swing, size + abs(v.offset)) for v, size in zip(values, likely, strict=True))
        )
        own = [value for value in values if not value.op.shared]
        shared = [value for value in values if value.op.shared]
        if own and shared:
            values = [*own, self.arithmetic.sum_on(grid, shared, need)]
        if any(value.op.by_term for value in own) and any(value.op.by_particle for value in own):
            values = self._gathered(values, lambda op: not op.by_term, grid, need)
            values = self._gathered(values, lambda op: op.by_term and not op.by_particle, grid, need)
        return self.arithmetic.sum_on(grid, values, need)

    def _gathered(self, values: list[Fixed], chosen: Callable[[Op], bool], grid: float, need: Need) -> list[Fixed]:
        """Adds up first the parts of a term that need not be built for every slot, or for every lane."""
        rest = [value for value in values if not chosen(value.op)]
        kept, moved = list(rest), list[Fixed]()
        for group in by_grid([value for value in values if chosen(value.op)]):
            if not same_grid(group[0].scale, grid) and any(same_grid(group[0].scale, other.scale) for other in rest):
                kept.append(add(group, need.resolution))  # One factor will move them all.
            else:
                moved += group
        return [*kept, self.arithmetic.sum_on(grid, moved, need)] if moved else kept

    def _takes_any_grid(self, node: Node) -> bool:
        lowering = operator_of(node).lowering
        if _is_constant_by_term(node):
            return not user_tables.is_whole(_by_index(node))
        if self._wave_table(node):
            return False
        if self._one_variable.is_table(node) or self._wave_and_factor(node):
            return True
        if lowering is Lowering.LOOK_UP:
            return not user_tables.is_whole(node.payload(Entries).values)
        if lowering is Lowering.PRODUCT:
            return node.op != "square" and any(arg in self._scalable for arg in node.args)
        if lowering in (Lowering.SUM, Lowering.SELECTION, Lowering.ACCUMULATOR, Lowering.MINIMUM, Lowering.MAXIMUM):
            args = node.args[1:] if lowering is Lowering.SELECTION else node.args
            return all(arg in self._scalable for arg in args)
        return lowering in (Lowering.GAUSSIAN_DRAW, Lowering.INTERPOLATION, Lowering.CONSTANT)

    def _is_scalable(self, node: Node) -> bool:
        return node in self._scalable and node not in self.values

    def _fuse_constants(self, terms: Terms, need: Need) -> Terms:
        """What depends only on a sum's index becomes one table, with its factors."""
        group = [term for term in terms if _is_constant_by_term(term[1])]
        if not group or ([factor for factor, _ in group] == [1.0]):
            return terms
        node = algebra.linear(group)
        self._one_variable.add(node)
        self.ranges.add(node)
        self.needs[node] = self.needs.get(node, need) & need
        if self._takes_any_grid(node):
            self._scalable.add(node)
        return [*(term for term in terms if term not in group), (1.0, node)]

    def _fuse_tables(self, terms: Terms, need: Need) -> Terms:
        """Terms in one variable become one table if any of them needs a table."""
        groups: dict[Node, Terms] = {}
        for term in terms:
            groups.setdefault(self._one_variable.variable_of(term[1]), []).append(term)
        fused: Terms = []
        for group in groups.values():
            has_table = len(group) > 1 and any(self._one_variable.is_table(node) for _, node in group)
            if not has_table or (node := algebra.linear(group)) in self._too_intricate:
                fused += group
                continue
            self._one_variable.add(node)
            self.ranges.add(node)
            typical = sum(abs(factor) * self.needs[term].typical for factor, term in group)
            self.needs.setdefault(node, Need(need.resolution, need.accuracy, typical=typical, likely=need.likely))
            self._scalable.add(node)
            fused.append((1.0, node))
        return fused

    def _build(self, node: Node, target: Target | None) -> Fixed:
        lowering = operator_of(node).lowering
        if lowering is None:
            raise NotImplementedError(f"No hardware is made of the operator {node.op!r}.")
        if _is_constant_by_term(node) and node.op != "index":
            values = _by_index(node)
            accuracy = min(self.needs[node].accuracy, 2 * self.needs[node].resolution)
            return user_tables.entry(values, self.leaves.index(len(values)), accuracy, _grid_of(target))
        if table_of_waves := self._wave_table(node):
            return self._wave(node, table_of_waves)
        if self._one_variable.is_table(node):
            if node.op == "sqrt" and not node.per_particle and (root := self._shared_root(node, target)):
                return root
            variable = self._one_variable.variable_of(node)
            table = self._table(node, variable, target)
            if table.is_accurate or node.args == (variable,):
                return table.value
            self._too_intricate.add(node)
        return BUILDERS[lowering](self, node, target)

    def _table(self, node: Node, variable: Node, target: Target | None) -> Tabulated:
        evaluate = Evaluator([node], given=[variable])
        return function_table(
            lambda points: evaluate({}, points)[0],
            self.lower(variable),
            self.ranges[variable],
            self.needs[variable],
            self.needs[node],
            _grid_of(target),
        )

    def _shared_root(self, node: Node, target: Target | None) -> Fixed | None:
        (arg,) = node.args
        if self._one_variable.variable_of(arg) != arg or self.ranges.largest(node) > self.needs[node].ceiling:
            return None
        return scaled_root(self.lower(arg), self.needs[arg], self.needs[node], _grid_of(target))

    def _wave_table(self, node: Node) -> waves.WaveTable | None:
        """For a sine or a cosine that every slot of a sum needs, the table that serves both."""
        if node.op not in ("sin", "cos") or not node.depends_on("index") or not by_particle(node):
            return None
        both = (self.needs.get(Node(op, node.args)) for op in ("sin", "cos"))
        return waves.wave_table(min(need.accuracy for need in both if need))

    def _wave(self, node: Node, table: waves.WaveTable) -> Fixed:
        (angle,) = node.args
        angle = angle.args[0] if angle.op == "wrap" else angle
        value = self.lower(angle, Target(table.step, required=True))
        return waves.waves(self.arithmetic.sum_on(table.step, [value], self.needs[angle]), table)[node.op]

    def _wave_and_factor(self, node: Node) -> tuple[Node, Node] | None:
        """A wave fills its table's words, so a factor that all particles share takes the grid in its place."""
        orders = [node.args, node.args[::-1]] if node.op == "product" else []
        return next(((a, b) for a, b in orders if self._wave_table(a) and not by_particle(b)), None)

    def _function(self, node: Node, target: Target | None) -> Fixed:
        return self._table(node, node.args[0], target).value

    def _sum(self, node: Node, target: Target | None) -> Fixed:
        terms, offset = algebra.terms_of(node)
        return self.sum(terms, self.needs[node], target).plus(offset)

    def _product(self, node: Node, target: Target | None) -> Fixed:
        a, b = node.args[0], node.args[-1]
        if target and node.op == "square" and a.op == "standardised":
            self.lower(a, Target(math.sqrt(target.grid)))
        if target and (pair := self._wave_and_factor(node)):
            a, b = pair
            factor = self.arithmetic.sum_on(target.grid, [self.lower(b, target)], self.needs[b])
            return products.multiply((self.lower(a), self.needs[a]), (factor, self.needs[b]), self.needs[node])
        if self._is_scalable(a) and (not self._is_scalable(b) or a.per_particle):
            a, b = b, a
        first = self.lower(a)
        second = self.lower(b, target.before(first.scale) if target else None)
        return products.multiply((first, self.needs[a]), (second, self.needs[b]), self.needs[node])

    def _aligned(self, nodes: Sequence[Node], need: Need, target: Target | None) -> list[Fixed]:
        set_scales = [
            self.lower(node, target) for node in nodes if not self._is_scalable(node) and node.op != "constant"
        ]
        if set_scales and not (target and target.required):
            target = Target(abs(by_grid(set_scales)[0][0].scale))
        values = [self.lower(node, target) for node in nodes]
        return self.arithmetic.align(values, replace(need, likely=math.inf), target.grid if target else None)

    def _selection(self, node: Node, target: Target | None) -> Fixed:
        a, b = self._aligned(node.args[1:], self.needs[node], target)
        return replace(a, op=self.condition(node.args[0]).select(a.op, b.op), error=max(a.error, b.error))

    def _extreme(self, node: Node, target: Target | None) -> Fixed:
        a, b = self._aligned(node.args, self.needs[node], target)
        return replace(a, op=_extreme(a.op, b.op, smaller=node.op == "minimum"), error=max(a.error, b.error))

    def _magnitude(self, node: Node, target: Target | None) -> Fixed:
        (arg,) = node.args
        value = self.lower(arg, target).upright().as_operand(self.needs[arg].resolution, WIDEST_SUM)
        return replace(value, op=abs(value.op))

    def _comparison(self, node: Node, target: Target | None) -> Fixed:
        (arg,) = node.args
        terms, offset = algebra.terms_of(arg.args[0] if arg.op == "abs" else arg)
        factor, reading = terms[0] if len(terms) == 1 else (1.0, arg)
        leaf = reading.args[1] if reading.op == "item" else reading
        if len(terms) != 1 or leaf.op not in ("reading", "tunable"):
            return Fixed(self.lower(arg).exceeds(0))
        excess = self.lower(reading).plus(-self.leaves.threshold(leaf.source, -offset / factor)).times(factor)
        return Fixed(excess.exceeds(0).either(excess.times(-1).exceeds(0)) if arg.op == "abs" else excess.exceeds(0))

    def _clipped_score(self, node: Node, target: Target | None) -> Fixed:
        """Beyond its limit a score need only stay beyond it, so it is clipped at the next power of two."""
        (arg,) = node.args
        score = self.lower(arg, target).as_operand(self.needs[arg].resolution, WIDEST_SUM)
        reach = 1 << math.ceil(math.log2(node.payload(Score).limit / abs(score.scale) + 1))
        return replace(score, op=score.op.clip(-reach, reach - 1))

    def _wrap(self, node: Node, target: Target | None) -> Fixed:
        (arg,), need = node.args, self.needs[node]
        if self.ranges.largest(arg) < math.pi:
            return self.lower(arg, target)
        angle = binary_angle(need.resolution)
        value = self.lower(arg, Target(angle.lsb, required=True))
        if same_grid(value.scale, angle.lsb) and not value.offset:
            angle = binary_angle(max(angle.lsb, abs(value.scale) * 1.01))
        code = self.arithmetic.code(value, angle.lsb, need, exactly=False)
        return replace(code, op=code.op.wrap(angle))

    def _floor(self, node: Node, target: Target | None) -> Fixed:
        return Fixed(self._rounded_down(node.args[0]))

    def _rounded_down(self, node: Node) -> Op:
        value = self.lower(node, Target(1.0, required=True)).plus(-0.5)
        return self.arithmetic.code(value, 1.0, self.needs[node]).op

    def _cell(self, node: Node, target: Target | None) -> Fixed:
        return user_tables.cell(node.payload(Cell).table, [self._rounded_down(arg) for arg in node.args])

    def _atan2(self, node: Node, target: Target | None) -> Fixed:
        accuracy, side_need = self.needs[node].accuracy, self.needs[node.args[0]] & self.needs[node.args[1]]
        y, x = self._aligned(node.args, side_need, None)
        finer = min(octaves(side_need.resolution / x.scale), 0) if x.offset else 0
        y, x = (side.rounded(max(finer, -16)) for side in (y, x))
        shortest = math.hypot(*map(self.ranges.smallest, node.args))
        return cordic.atan2(
            y, x, accuracy, max(shortest, side_need.accuracy / accuracy / _NEARER_THAN_SAMPLED), shortest
        )

    def _whole(self, node: Node) -> Op:
        return self.code(node, 1.0).op

    def _look_up(self, node: Node, target: Target | None) -> Fixed:
        index = self._whole(node.args[0])
        return user_tables.entry(node.payload(Entries).values, index, self.needs[node].accuracy, _grid_of(target))

    def _interpolation(self, node: Node, target: Target | None) -> Fixed:
        steps = [unit_on(1.0, max(self.needs[arg].resolution, _FINEST_POSITION)) for arg in node.args]
        positions = [self.code(arg, step) for arg, step in zip(node.args, steps, strict=True)]
        values = node.payload(Entries).values
        return user_tables.interpolate(values, positions, self.needs[node].accuracy, _grid_of(target))

    def _item(self, node: Node, target: Target | None) -> Fixed:
        """The items are leaves of one array. Only states can differ in their formats."""
        items = node.args[1:]
        if items[0].op == "present":
            return self.leaves.each_presence([item.name for item in items])
        if items[0].op == "reading":
            return self.leaves.each_reading([item.name for item in items])
        values = self._aligned(items, self.needs[node], None)
        chosen = self.leaves.index(len(items)).choose([value.op for value in values])
        return replace(values[0], op=chosen, error=max(value.error for value in values))

    def _count(self, node: Node, target: Target | None) -> Fixed:
        counted = self.leaves.count(node.payload(Count).array)
        return counted or add([Fixed(self.condition(present)) for present in node.args], 1.0)

    def _total(self, node: Node, target: Target | None) -> Fixed:
        (arg,), count = node.args, node.payload(Total).terms
        term = self.lower(arg, target)
        resolution = max(self.needs[arg].resolution, term.swing * count * 2.0**-WIDEST_SUM)
        return self.leaves.total(term.shifted(max(octaves(resolution / abs(term.scale)), 0)), count)

    def _tally(self, node: Node, target: Target | None) -> Fixed:
        return self.leaves.tally(self._whole(node.args[0]), node.payload(Tally))

    def _first_histogram(self, node: Node, target: Target | None) -> Fixed:
        return self.leaves.first_count(self._whole(node.args[1]), node.payload(FirstCount))

    def _pixel_bin(self, node: Node, target: Target | None) -> Fixed:
        _, row, column = node.args
        return Fixed(self.leaves.stored_pixel(node.payload(Pixel).shape, self._whole(row), self._whole(column)))

    def _pixel_channel(self, node: Node, target: Target | None) -> Fixed:
        return channel_of(self._pixel_bin(node, target).op, node.payload(Pixel))

    def _gaussian(self, node: Node, target: Target | None) -> Fixed:
        return self.leaves.gaussian(node.name, self.needs[node].resolution, _grid_of(target))


Builder = Callable[[Lowerer, Node, Target | None], Fixed]

BUILDERS: Mapping[Lowering, Builder] = {
    Lowering.CONSTANT: lambda lowerer, node, _: lowerer.leaves.constant(node.value),
    Lowering.VARIABLE: lambda lowerer, node, _: lowerer.leaves.variable(node.source),
    Lowering.PRESENCE: lambda lowerer, node, _: lowerer.leaves.presence(node.name),
    Lowering.STEP_COUNTER: lambda lowerer, node, _: lowerer.leaves.step(),
    Lowering.PHASE_ACCUMULATOR: lambda lowerer, node, _: lowerer.leaves.phase(node.name),
    Lowering.TERM_COUNTER: lambda lowerer, node, _: Fixed(lowerer.leaves.index(node.name)),
    Lowering.UNIFORM_DRAW: lambda lowerer, node, _: lowerer.leaves.uniform(node.name),
    Lowering.COIN_TOSS: lambda lowerer, node, _: lowerer.leaves.coin(node.name),
    Lowering.GAUSSIAN_DRAW: Lowerer._gaussian,
    Lowering.SUM: Lowerer._sum,
    Lowering.PRODUCT: Lowerer._product,
    Lowering.FUNCTION_TABLE: Lowerer._function,
    Lowering.CORDIC: Lowerer._atan2,
    Lowering.WRAP: Lowerer._wrap,
    Lowering.FLOOR: Lowerer._floor,
    Lowering.MAGNITUDE: Lowerer._magnitude,
    Lowering.MINIMUM: Lowerer._extreme,
    Lowering.MAXIMUM: Lowerer._extreme,
    Lowering.COMPARISON: Lowerer._comparison,
    Lowering.SELECTION: Lowerer._selection,
    Lowering.CLIPPED_SCORE: Lowerer._clipped_score,
    Lowering.LOOK_UP: Lowerer._look_up,
    Lowering.INTERPOLATION: Lowerer._interpolation,
    Lowering.CELL: Lowerer._cell,
    Lowering.ITEM_OF_SET: Lowerer._item,
    Lowering.COUNT: Lowerer._count,
    Lowering.ACCUMULATOR: Lowerer._total,
    Lowering.TALLY: Lowerer._tally,
    Lowering.PIXEL_CHANNEL: Lowerer._pixel_channel,
    Lowering.PIXEL_BIN: Lowerer._pixel_bin,
    Lowering.FIRST_HISTOGRAM: Lowerer._first_histogram,
}


def _extreme(a: Op, b: Op, *, smaller: bool) -> Op:
    if a.kind == "constant":
        a, b = b, a
    if b.kind == "constant":
        return a.clip(min(a.low, b.low), b.low) if smaller else a.clip(b.low, max(a.high, b.low))
    a_is_smaller = (a - b).below(0)
    return a_is_smaller.select(a, b) if smaller else a_is_smaller.select(b, a)
