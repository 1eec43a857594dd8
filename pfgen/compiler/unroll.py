"""Lays the terms of sums out in hardware.

Lowering leaves each sum as one term of an index, and golden computes that for all indexes at once. Here the term is
copied into as many *slots* as the sum needs to finish in `rounds` clocks: slot s takes the terms from s × `rounds` on,
one a round. Only what depends on the index is copied, and integer sums are exact in any order, so no bit changes.

What follows from the elements of one run of a long array, and nothing else, is not copied either. It is computed once,
as each element arrives, and the slots read the results from memories.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from pfgen.compiler.body import BUFFER_BITS, Held, Run
from pfgen.compiler.ir import Op
from pfgen.compiler.op_payloads import Bits, Contents, Limit, Stored
from pfgen.compiler.schedule import SLOTS_A_GROUP, ops_beneath
from pfgen.errors import PfgenError
from pfgen.graph.payloads import Total
from pfgen.limits import MAX_UNROLLED_OPERATIONS, check_limit

_FOLDS: Mapping[str, Callable[..., Op]] = {
    "add": lambda op, a, b: a + b,
    "subtract": lambda op, a, b: a - b,
    "multiply": lambda op, a, b: a * b,
    "invert": lambda op, a: ~a,
    "either": lambda op, a, b: a.either(b),
    "left": lambda op, a: a << op.payload(Bits).bits,
    "right": lambda op, a: a >> op.payload(Bits).bits,
    "join": lambda op, above, below: above.join(below, op.payload(Bits).bits),
    "wrap": lambda op, a: a.wrap(op.format),
    "clip": lambda op, a: a.clip(op.low, op.high),
    "at_least": lambda op, a: a.at_least(op.payload(Limit).value),
    "below": lambda op, a: a.below(op.payload(Limit).value),
    "select": lambda op, bit, a, b: bit.select(a, b),
    "look_up": lambda op, index: index.look_up(op.payload(Contents).entries),
}
"""Makes an operation again where an argument has become a constant, as a term's index does in a single round."""


class Unrolled(NamedTuple):
    outputs: dict[Any, Op]
    stored: dict[Run, list[Op]]
    """For each run, what is computed from its elements as they arrive."""
    slots: int
    """Of the longest sum."""


def unroll(outputs: Mapping[Any, Op], rounds: int) -> Unrolled:
    sums = [op for op in ops_beneath(outputs.values()) if op.kind == "accumulate"]
    if not sums:
        return Unrolled(dict(outputs), {}, 1)
    unroller = _Unroller(sums, rounds)
    new = {op: unroller.total(op) for op in sums}
    for op in ops_beneath(outputs.values(), stop=lambda op: op.kind == "accumulate"):
        if op not in new:
            new[op] = _remade(op, [new[arg] for arg in op.args])
    slots = max(math.ceil(op.payload(Total).terms / rounds) for op in sums)
    return Unrolled({key: new[op] for key, op in outputs.items()}, unroller.stored, slots)


class _Unroller:
    def __init__(self, sums: Sequence[Op], rounds: int) -> None:
        self._circuit = circuit = sums[0].circuit
        self._rounds = rounds
        self._round = circuit.term_input(("index", rounds), 0, rounds - 1)
        self._runs = _runs_alone(ops_beneath(sums))
        self._copies: dict[tuple[Op, int], Op] = {}
        self.stored: dict[Run, list[Op]] = {}

    def total(self, op: Op) -> Op:
        term, count = op.args[0], op.payload(Total).terms
        slots = math.ceil(count / self._rounds)
        ops = ops_beneath([term], stop=lambda each: not each.by_term or each in self._runs)
        if slots > 1 and any(each.kind == "tally" for each in ops):
            raise PfgenError(
                f"A histogram counts its {count} pixels one after another, so it cannot take several in a clock. "
                "Leave --terms out, and use more lanes."
            )
        copied = slots * sum(each.by_term for each in ops)
        check_limit("operations in the terms of one clock", copied, MAX_UNROLLED_OPERATIONS, "Use fewer --terms.")
        terms = []
        for slot in range(slots):
            for each in ops:
                if (each, slot) not in self._copies:
                    self._copies[each, slot] = self._copy(each, slot, count)
            is_live = self._round.below(self._live(slot, count))
            terms.append(is_live.select(self._copies[term, slot], self._circuit.constant(0)))
        # Each group works a clock after the one before, so the groups' sums form a chain.
        groups = (_tree(terms[first : first + SLOTS_A_GROUP]) for first in range(0, slots, SLOTS_A_GROUP))
        total = reduce(operator.add, groups)
        if self._rounds > 1:
            args = (total, self._round.below(1))
            total = self._circuit.make("accumulate", args, op.low, op.high, Total(self._rounds), varies=True)
        return total

    def _live(self, slot: int, count: int) -> int:
        """The rounds in which the slot has a term."""
        return min(self._rounds, count - slot * self._rounds)

    def _copy(self, op: Op, slot: int, count: int) -> Op:
        if not op.by_term:
            return op
        first, live = slot * self._rounds, self._live(slot, count)
        position = self._round.clip(0, live - 1)
        if op in self._runs:
            return self._read(op, slot, position)
        if _is_index(op):
            return position + first
        if op.kind == "look_up" and _is_index(op.args[0]):
            return position.look_up(op.payload(Contents).entries[first : first + live])
        if op.kind == "item":
            items = op.args[1:][first : first + live]
            return position.choose(items) if live > 1 else items[0]
        return _remade(op, [self._copies[arg, slot] for arg in op.args])

    def _read(self, op: Op, slot: int, position: Op) -> Op:
        run = self._runs[op]
        values = self.stored.setdefault(run, [])
        if op not in values:
            values.append(op)
        buffer = self._circuit.input(Held("buffer").source, 0, 2**BUFFER_BITS - 1, shared=True)
        # As a copy it passes from group to group through registers, like the round.
        passed_on = self._circuit.make("copy", [buffer], buffer.low, buffer.high, by_term=True)
        stored = Stored(run, values.index(op), slot, position.high + 1)
        return self._circuit.make("stored", (position, passed_on), op.low, op.high, stored, by_term=True)


def _is_index(op: Op) -> bool:
    return op.kind == "input" and op.source[0] == "index"


def _runs_alone(ops: Sequence[Op]) -> dict[Op, Run]:
    """The operations that depend on the elements of one run, and otherwise only on the index, each with that run."""
    origins: dict[Op, frozenset[Any]] = {}
    for op in ops:
        if op.kind == "input" and op.source[0] == "element":
            origins[op] = frozenset([op.source[1][0]])
        elif op.kind == "constant" or _is_index(op):
            origins[op] = frozenset()
        elif op.by_particle or not op.by_term or op.kind == "cell":
            origins[op] = frozenset([None])
        else:
            origins[op] = frozenset().union(*(origins[arg] for arg in op.args))
    return {op: run for op, found in origins.items() if len(found) == 1 and (run := next(iter(found)))}


def _remade(op: Op, args: Sequence[Op]) -> Op:
    """The same operation on other arguments, whose values lie in the ranges of its own."""
    if tuple(args) == op.args:
        return op
    if op.kind in _FOLDS and any(new.kind == "constant" != old.kind for new, old in zip(args, op.args, strict=True)):
        ranged = [new if new.kind == "constant" else _as_wide(new, old) for new, old in zip(args, op.args, strict=True)]
        return _FOLDS[op.kind](op, *ranged)
    ranged = list(map(_as_wide, args, op.args))
    # In a single round the index is a constant, but a particle's term is still a slot's own.
    is_own = op.by_particle and op.by_term
    return op.circuit.make(op.kind, ranged, op.low, op.high, op.data, varies=op.by_particle, by_term=is_own)


def _as_wide(new: Op, old: Op) -> Op:
    """An operation's logic may lean on the width and the sign of its arguments."""
    return new if (new.low, new.high) == (old.low, old.high) else new.circuit.make("copy", [new], old.low, old.high)


def _tree(terms: Sequence[Op]) -> Op:
    half = len(terms) // 2
    return _tree(terms[:half]) + _tree(terms[half:]) if half else terms[0]
