"""Turns the real-valued graph into integer operations.

The cost to avoid is a multiplier that only changes a scale. So a consumer tells each argument which grid it would like,
and whatever comes from a table or a Gaussian source is simply made on that grid.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pfgen.compiler.analysis.one_variable import Smooth
from pfgen.compiler.analysis.precision import Need, find_needs, least_radius
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering import cordic, user_tables
from pfgen.compiler.lowering.arithmetic import Arithmetic, by_grid
from pfgen.compiler.lowering.fixed import Fixed, octaves, same_grid, unit_on
from pfgen.compiler.lowering.function_table import function_table
from pfgen.compiler.lowering.leaves import Leaves, binary_angle, channel_of
from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.algebra import Terms
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node, walk


@dataclass(frozen=True)
class Wish:
    """The grid that a consumer would like. If `firm`, it must have it, so a sum should move its terms there."""

    grid: float
    firm: bool = False

    def before(self, factor: float) -> "Wish":
        return Wish(self.grid / abs(factor))


class Lowering:
    def __init__(self, leaves: Leaves, roots: Mapping[Node, Need], arithmetic: Arithmetic) -> None:
        self.leaves = leaves
        self.arithmetic = arithmetic
        nodes = walk(roots)
        self._smooth = Smooth(nodes)
        self.ranges = Ranges(nodes, self._smooth)
        self.needs = find_needs(nodes, roots, self.ranges)
        self.values: dict[Node, Fixed] = {}
        self._pliant: set[Node] = set()
        self._pliant.update(node for node in nodes if self._takes_any_grid(node))

    def lower(self, node: Node, wish: Wish | None = None) -> Fixed:
        if node not in self.values:
            try:
                self.values[node] = self._build(node, self.needs[node], wish).within(*self.ranges[node])
            except PfgenError as error:
                raise error if ".py:" in str(error) else PfgenError(f"{node.place}: {error}") from None
        return self.values[node]

    def code(self, node: Node, unit: float, *, exactly: bool = True) -> Fixed:
        """The node as a plain count of `unit`."""
        return self.arithmetic.code(self.lower(node, Wish(unit, firm=True)), unit, self.needs[node], exactly=exactly)

    def sum(self, terms: Terms, need: Need, wish: Wish | None, arithmetic: Arithmetic) -> Fixed:
        terms = self._fuse_tables(terms, need)
        rigid = [self.lower(node).times(factor) for factor, node in terms if not self._is_pliant(node)]
        rigid = [value for value in rigid if not value.op.shared] or ([] if wish else rigid)
        grid = wish.grid if wish and (wish.firm or not rigid) else abs(by_grid(rigid)[0][0].scale) if rigid else 1.0
        values = [self.lower(node, Wish(grid).before(factor)).times(factor) for factor, node in terms]
        own = [value for value in values if not value.op.shared]
        shared = [value for value in values if value.op.shared]
        if own and shared:
            values = [*own, arithmetic.sum_on(grid, shared, need)]
        return arithmetic.sum_on(grid, values, need)

    def _takes_any_grid(self, node: Node) -> bool:
        if self._smooth.is_table(node) or node.op in ("normal", "interpolate", "constant"):
            return True
        if node.op == "entry":
            return not user_tables.is_whole(node.data[0])
        if node.op == "product":
            return any(arg in self._pliant for arg in node.args)
        if node.op in ("linear", "where", "total", "minimum", "maximum"):
            args = node.args[1:] if node.op == "where" else node.args
            return all(arg in self._pliant for arg in args)
        return False

    def _is_pliant(self, node: Node) -> bool:
        return node in self._pliant and node not in self.values

    def _fuse_tables(self, terms: Terms, need: Need) -> Terms:
        """Terms in one variable become one table if any of them needs a table."""
        groups: dict[Node, Terms] = {}
        for term in terms:
            groups.setdefault(self._smooth.variable_of(term[1]), []).append(term)
        fused: Terms = []
        for group in groups.values():
            if len(group) > 1 and any(self._smooth.is_table(node) for _, node in group):
                node = algebra.linear(group)
                self._smooth.add(node)
                self.ranges.add(node)
                self.needs[node] = self.needs.get(node, need) & need
                self._pliant.add(node)
                group = [(1.0, node)]
            fused += group
        return fused

    def _build(self, node: Node, need: Need, wish: Wish | None) -> Fixed:
        grid, bits = wish.grid if wish else 1.0, self.arithmetic.operand_bits
        args, leaves = node.args, self.leaves
        if not args:
            return leaves.lower(node, need, grid)
        if self._smooth.is_table(node):
            variable = self._smooth.variable_of(node)
            evaluate = Evaluator([node], given=[variable])
            x, domain = self.lower(variable), self.ranges[variable]
            return function_table(lambda points: evaluate({}, points)[0], x, domain, need.accuracy, grid, bits)
        match node.op:
            case "linear":
                terms, offset = algebra.terms_of(node)
                return self.sum(terms, need, wish, self.arithmetic).plus(offset)
            case "product" | "square":
                return self._product(args[0], args[-1], wish)
            case "positive":
                return Fixed(self.lower(args[0]).exceeds(0))
            case "where":
                a, b = self._aligned(args[1:], need, wish)
                op = self.lower(args[0]).exceeds(0.5).select(a.op, b.op)
                return replace(a, op=op, error=max(a.error, b.error))
            case "minimum" | "maximum":
                a, b = self._aligned(args, need, wish)
                return replace(a, op=_extreme(a.op, b.op, node.op == "minimum"), error=max(a.error, b.error))
            case "abs":
                value = self.lower(args[0], wish).upright().as_operand(self.needs[args[0]].resolution, 48)
                return replace(value, op=abs(value.op))
            case "standardised":
                return self._standardised(node)
            case "wrap":
                return self._wrap(args[0], need, wish)
            case "floor":
                value = self.lower(args[0], Wish(1.0, firm=True)).plus(-0.5)
                return Fixed(self.arithmetic.code(value, 1.0, self.needs[args[0]]).op)
            case "atan2":
                return self._atan2(node, need)
            case "entry":
                return user_tables.entry(node.data[0], self._whole(args[0]), need.accuracy, grid, bits)
            case "interpolate":
                steps = [unit_on(1.0, max(self.needs[arg].resolution, 2.0 ** (1 - bits))) for arg in args]
                positions = [self.code(arg, step) for arg, step in zip(args, steps, strict=True)]
                return user_tables.interpolate(node.data[0], positions, need.accuracy, grid, bits)
            case "item":
                items = [self.lower(arg) for arg in args[1:]]
                low, high = items[0].op.low, items[0].op.high
                return replace(items[0], op=self._whole(args[0]).then("item", low, high, others=[i.op for i in items]))
            case "total":
                term = self.lower(args[0], wish)
                return leaves.total(
                    term.shifted(max(octaves(self.needs[args[0]].resolution / abs(term.scale)), 0)), node.data[0]
                )
        return self._from_frame(node)

    def _from_frame(self, node: Node) -> Fixed:
        args, leaves = node.args, self.leaves
        if node.op == "tally":
            inputs, data = (self._whole(args[0]), leaves.first_term), (node.data[0], leaves.index.high + 1)
            return Fixed(leaves.circuit.make("tally", inputs, 0, leaves.index.high, *data, varies=True))
        if node.op == "first_count":
            most = round(self.ranges[node][1])
            return Fixed(leaves.circuit.make("first_count", [self._whole(args[1])], 0, most, *node.data, varies=True))
        pixel = leaves.stored_pixel(node.data[0], self._whole(args[1]), self._whole(args[2]))
        return channel_of(pixel, *node.data) if node.op == "pixel" else Fixed(pixel)

    def _whole(self, node: Node) -> Op:
        return self.code(node, 1.0).op

    def _product(self, a: Node, b: Node, wish: Wish | None) -> Fixed:
        if self._is_pliant(a) and (not self._is_pliant(b) or a.per_particle):
            a, b = b, a
        first = self.lower(a)
        second = self.lower(b, wish.before(first.scale) if wish else None)
        return self.arithmetic.multiply(first, second, [self.needs[a].resolution, self.needs[b].resolution])

    def _aligned(self, nodes: Any, need: Need, wish: Wish | None) -> list[Fixed]:
        rigid = [self.lower(node, wish) for node in nodes if not self._is_pliant(node) and node.op != "constant"]
        if rigid and not (wish and wish.firm):
            wish = Wish(abs(by_grid(rigid)[0][0].scale))
        return self.arithmetic.align([self.lower(node, wish) for node in nodes], need, wish.grid if wish else None)

    def _standardised(self, node: Node) -> Fixed:
        """Beyond its limit a score need only stay beyond it, so it is clipped at the next power of two."""
        score = self.lower(node.args[0]).as_operand(self.needs[node.args[0]].resolution, 48)
        reach = 1 << math.ceil(math.log2(node.data[0] / abs(score.scale) + 1))
        return replace(score, op=score.op.clip(-reach, reach - 1))

    def _wrap(self, node: Node, need: Need, wish: Wish | None) -> Fixed:
        if self.ranges.largest(node) < math.pi:
            return self.lower(node, wish)
        target = binary_angle(need.resolution)
        value = self.lower(node, Wish(target.lsb, firm=True))
        if same_grid(value.scale, target.lsb) and not value.offset:
            target = binary_angle(max(target.lsb, abs(value.scale) * 1.01))
        code = self.arithmetic.code(value, target.lsb, need, exactly=False)
        return replace(code, op=code.op.wrap(target))

    def _atan2(self, node: Node, need: Need) -> Fixed:
        side_need = self.needs[node.args[0]] & self.needs[node.args[1]]
        y, x = self._aligned(node.args, side_need, None)
        finer = min(octaves(side_need.resolution / x.scale), 0) if x.offset else 0
        y, x = (side.rounded(max(finer, -16)) for side in (y, x))
        shortest = math.hypot(*map(self.ranges.smallest, node.args))
        return cordic.atan2(y, x, need.accuracy, least_radius(node, self.ranges), shortest)


def _extreme(a: Op, b: Op, smaller: bool) -> Op:
    if a.kind == "constant":
        a, b = b, a
    if b.kind == "constant":
        return a.clip(min(a.low, b.low), b.low) if smaller else a.clip(b.low, max(a.high, b.low))
    a_is_smaller = (a - b).below(0)
    return a_is_smaller.select(a, b) if smaller else a_is_smaller.select(b, a)
