"""Turns Amaranth's values into gates, on demand, so that what no output needs is hardly looked at."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

from amaranth.hdl import Const, Shape, Signal, Value
from amaranth.hdl._ast import Concat, Operator, Part, Slice, SwitchValue

from pfgen.synth.estimate import words
from pfgen.synth.estimate.gates import HIGH, LOW, Bit, Gates, Kind
from pfgen.synth.estimate.wires import Case, Driver, Listed, Run, Wires, by_number, switch_of
from pfgen.synth.estimate.words import Word


class Table(NamedTuple):
    """A read without a clock from a memory that is never written. Like a ready word, it can drive a signal."""

    address: Value
    rows: list[int]
    width: int


Product = Callable[[Word, Shape, Word, Shape], Word]


class Expressions:
    def __init__(self, gates: Gates, wires: Wires, product: Product) -> None:
        self._gates = gates
        self._wires = wires
        self._product = product
        self._known: dict[int, tuple[Word, bool]] = {}
        self._registers_deep = 0
        self._reset = gates.new(Kind.SOURCE)

    def word(self, value: Value) -> Word:
        return self._bits(value, 0, len(value))

    def _bits(self, value: Any, start: int, stop: int) -> Word:
        """Bits past the value's top extend it. Only the wanted part of a signal is followed, as others may need it."""
        if type(value) is list:
            return value[start:stop]
        if isinstance(value, Const):
            return words.constant(value.value >> start, stop - start)
        if type(value) is Operator and value.operator in ("s", "u"):
            inner, is_signed = value.operands[0], value.operator == "s"
        elif isinstance(value, Signal | Slice | Concat):
            inner, is_signed = value, isinstance(value, Signal) and value.shape().signed
        else:
            if id(value) not in self._known:
                self._known[id(value)] = self._computed(value)
            word, is_signed = self._known[id(value)]
            return words.resized(word, stop, is_signed)[start:]
        width = len(inner)
        if stop > width:
            word = self._bits(inner, min(start, max(width - 1, 0)), width) if width else []
            return word[: max(width - start, 0)] + [word[-1] if is_signed else LOW] * (stop - max(start, width))
        return self._wired(value, start, stop) if inner is value else self._bits(inner, start, stop)

    def _wired(self, value: Any, start: int, stop: int) -> Word:
        if type(value) is Slice:
            return self._bits(value.value, value.start + start, value.start + stop)
        word: Word = []
        if type(value) is Concat:
            for part in value.parts:
                width = len(part)
                if start < width and stop > 0 and width:
                    word += self._bits(part, max(start, 0), min(stop, width))
                start, stop = start - width, stop - width
            return word
        for run in self._wires.runs(value):
            if start < run.stop and stop > run.start:
                word += self._part_of(run, max(start, run.start), min(stop, run.stop))
        return word

    def _part_of(self, run: Run, start: int, stop: int) -> Word:
        if run.word is None:
            last = run.drivers[-1] if run.drivers else None
            if last and not last.is_clocked and not last.case and stop - start < run.stop - run.start:
                outer, self._gates.owner = self._gates.owner, last.owner
                word = self._bits(last.source, start + last.shift, stop + last.shift)
                self._gates.owner = outer
                return word
            run.word = self._driven(run)
        return run.word[start - run.start : stop - run.start]

    def _driven(self, run: Run) -> Word:
        gates, width = self._gates, run.stop - run.start
        initial = words.constant(run.signal.init >> run.start, width)
        if not run.drivers:
            return initial
        outer, gates.owner = gates.owner, run.drivers[0].owner
        is_clocked, was_open_at = run.drivers[0].is_clocked, run.open_at
        if was_open_at is not None and (is_clocked or was_open_at == self._registers_deep):
            # It feeds itself. A register gets its inputs later. A wire's low bits feed its high ones, which is rare.
            word = [gates.new(Kind.REGISTER if is_clocked else Kind.SOURCE) for _ in initial]
        else:
            run.open_at = self._registers_deep
            self._registers_deep += is_clocked
            word = self._register(run, initial) if is_clocked else self._assigned(run, initial)[0]
            self._registers_deep -= is_clocked
            run.open_at = was_open_at
        gates.owner = outer
        return word

    def _assigned(self, run: Run, word: Word) -> tuple[Word, Bit]:
        """What the run's statements make of `word`, which is empty for a register, and whether any of them applies."""
        gates, applies = self._gates, LOW
        for _, group in itertools.groupby(run.drivers, switch_of):
            drivers = list(group)
            if len(drivers) > 2 and (listed := by_number(drivers)):
                choices = [self._listed(run, listed)]
            else:
                choices = [(self._taken(each.case), self._given(run, each)) for each in drivers]
            for taken, new in choices:
                if taken != LOW:
                    word = words.choose(gates, taken, new, word) if word and taken != HIGH else new
                    applies = gates.either(applies, taken)
        return word, applies

    def _given(self, run: Run, driver: Driver) -> Word:
        return self._bits(driver.source, run.start + driver.shift, run.stop + driver.shift)

    def _listed(self, run: Run, listed: Listed) -> tuple[Bit, Word]:
        """A switch among plain numbers is a tree of multiplexers: whether it has this number, and what it gives."""
        gates, test = self._gates, self.word(listed.test)
        given = {id(driver): self._given(run, driver) for driver in listed.drivers if driver}
        anything = next(iter(given.values()))
        items = [[HIGH, *given[id(driver)]] if driver else [LOW, *anything] for driver in listed.drivers]
        is_listed, *word = words.pick(gates, test, items)
        return gates.both(self._taken(listed.outer), is_listed), word

    def _taken(self, case: Case | None) -> Bit:
        return self._case(case)[0] if case else HIGH

    def _register(self, run: Run, initial: Word) -> Word:
        gates = self._gates
        data, enable = self._assigned(run, [])
        reset = LOW if run.signal.reset_less else self._reset
        if run.word is not None:
            for own, bit, first in zip(run.word, data or initial, initial, strict=True):
                gates.inputs[own >> 1] = self._flip_flop(bit, enable, reset, first, own)
            return run.word
        word = []
        for bit, first in zip(data or initial, initial, strict=True):
            if bit != first:
                bit = gates.shared(Kind.REGISTER, self._flip_flop(bit, enable, reset, first), first)
            word.append(bit)
        return word

    def _flip_flop(
        self, data: Bit, enable: Bit, reset: Bit, first: Bit, own: Bit | None = None
    ) -> tuple[Bit, Bit, Bit]:
        """Its enable and its reset take over the multiplexers that choose its own value, or a constant."""
        gates, resets_to = self._gates, None if reset == LOW else first
        while gates.kinds[data >> 1] is Kind.MUX and not data & 1:
            select, if_one, if_zero = gates.inputs[data >> 1]
            if if_zero == own or (if_zero <= HIGH and if_one != own):
                select, if_one, if_zero = select ^ 1, if_zero, if_one
            if if_one == own:
                enable = gates.both(enable, select ^ 1)
            elif if_one <= HIGH and resets_to in (None, if_one):
                reset, resets_to = gates.either(reset, gates.both(enable, select)), if_one
            else:
                break
            data = if_zero
        return data, enable, reset

    def _case(self, case: Case) -> tuple[Bit, Bit]:
        if case.bits is None:
            gates = self._gates
            hit = HIGH if case.patterns is None else words.matches(gates, self.word(case.test), case.patterns)
            before = self._case(case.earlier)[1] if case.earlier else LOW
            case.bits = gates.both(self._taken(case.outer), gates.both(hit, before ^ 1)), gates.either(hit, before)
        return case.bits

    def _computed(self, value: Any) -> tuple[Word, bool]:
        gates = self._gates
        if isinstance(value, Table):
            rows = [words.constant(row, value.width) for row in value.rows]
            return words.pick(gates, self.word(value.address), rows), False
        shape = value.shape()
        if isinstance(value, Operator):
            return self._operator(value, shape.width), shape.signed
        if isinstance(value, SwitchValue):
            return self._switch(value, shape.width), shape.signed
        if isinstance(value, Part):
            whole = self._bits(value.value, 0, max(len(value.value), shape.width))
            return words.shift_right(gates, whole, self.word(value.offset), LOW, value.stride)[: shape.width], False
        return [gates.new(Kind.SOURCE)], False  # a clock or a reset

    def _switch(self, value: SwitchValue, width: int) -> Word:
        gates, test = self._gates, self.word(value.test)
        items = [self._bits(item, 0, width) for _, item in value.cases]
        if len(items) > 2 and all(case == (f"{at:0{len(test)}b}",) for at, (case, _) in enumerate(value.cases[:-1])):
            return words.pick(gates, test, items)
        word = [LOW] * width
        for (patterns, _), item in zip(reversed(value.cases), reversed(items), strict=True):
            word = item if patterns is None else words.choose(gates, words.matches(gates, test, patterns), item, word)
        return word

    def _operator(self, value: Operator, width: int) -> Word:
        gates, operator, operands = self._gates, value.operator, value.operands
        if len(operands) == 1:
            return self._unary(operator, self._bits(operands[0], 0, max(width, len(operands[0]))))
        left, right = operands
        if operator in ("<<", ">>"):
            word, distance = self._bits(left, 0, width), self.word(right)
            if operator == "<<":
                return words.shift_left(gates, word, distance)
            return words.shift_right(gates, word, distance, word[-1] if left.shape().signed else LOW)
        if operator == "*":
            return self._product(self.word(left), left.shape(), self.word(right), right.shape())
        if operator in ("//", "%"):
            quotient, remainder = words.divide(gates, self.word(left), self.word(right))
            return words.resized(quotient if operator == "//" else remainder, width, signed=False)
        is_comparison = operator in ("==", "!=", "<", "<=", ">", ">=")
        width = max(len(left), len(right)) + 1 if is_comparison else width
        a, b = self._bits(left, 0, width), self._bits(right, 0, width)
        if operator in ("+", "-"):
            return words.add(gates, a, b, Kind.SUM if operator == "+" else Kind.DIFFERENCE)
        if operator in ("==", "!="):
            return [words.equal(gates, a, b) ^ (operator == "!=")]
        if is_comparison:
            a, b = (b, a) if operator in (">", "<=") else (a, b)
            return [words.less(gates, a, b, signed=True) ^ ("=" in operator)]
        gate = {"&": gates.both, "|": gates.either, "^": gates.differ}[operator]
        return [gate(x, y) for x, y in zip(a, b, strict=True)]

    def _unary(self, operator: str, word: Word) -> Word:
        gates = self._gates
        if operator == "~":
            return [bit ^ 1 for bit in word]
        if operator == "-":
            return words.add(gates, [LOW] * len(word), word, Kind.DIFFERENCE)
        if operator == "r^":
            parity = LOW
            for bit in word:
                parity = gates.differ(parity, bit)
            return [parity]
        return [gates.every(word) if operator == "r&" else gates.some(word)]
