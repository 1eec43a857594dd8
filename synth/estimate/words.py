"""Amaranth's operators as gates. A word is a list of bits, the lowest first."""

from collections.abc import Sequence

from pfgen.synth.estimate.gates import HIGH, LOW, Bit, Gates, Kind

Word = list[Bit]


def constant(value: int, width: int) -> Word:
    return [value >> place & 1 for place in range(width)]


def resized(word: Word, width: int, signed: bool) -> Word:
    return word[:width] + [word[-1] if signed and word else LOW] * (width - len(word))


def is_constant(word: Word) -> bool:
    return max(word, default=LOW) <= HIGH


def _number(word: Word) -> int:
    return sum(bit << place for place, bit in enumerate(word))


def _needed(a: Word, b: Word) -> int:
    """The width of two operands, less the places that only repeat their signs."""
    width = len(a)
    while width > 1 and a[width - 1] == a[width - 2] and b[width - 1] == b[width - 2]:
        width -= 1
    return width


def add(gates: Gates, a: Word, b: Word, kind: Kind = Kind.SUM) -> Word:
    """Both are as wide as the result. Low places that cannot carry are wires."""
    if is_constant(a) and is_constant(b):
        return constant(_number(a) + (_number(b) if kind is Kind.SUM else -_number(b)), len(a))
    width = _needed(a, b)
    is_unsigned = kind is Kind.SUM and a[-1] == b[-1] == LOW
    width = width if a[-1] == b[-1] == LOW else min(width + 1, len(a))
    total: Word = []
    below = LOW
    for x, y in zip(a[:width], b, strict=False):
        if below == LOW and (y == LOW or (x == LOW and kind is Kind.SUM)):
            total.append(x or y)
        else:
            below = gates.shared(kind, (x, y, below))
            total.append(below)
    return resized(total, len(a), not is_unsigned)


def divide(gates: Gates, a: Word, b: Word) -> tuple[Word, Word]:
    """The quotient and the remainder, by restoring division. Signs are ignored, as they cost little."""
    quotient, remainder = [], [LOW] * len(b)
    for bit in reversed(a):
        *lessened, borrow = add(gates, [bit, *remainder, LOW], [*b, LOW, LOW], Kind.DIFFERENCE)
        remainder = choose(gates, borrow, [bit, *remainder], lessened)[: len(b)]
        quotient.append(borrow ^ 1)
    return quotient[::-1], remainder


def less(gates: Gates, a: Word, b: Word, signed: bool) -> Bit:
    width = _needed(a, b)
    if signed:
        a, b = ([*word[: width - 1], word[width - 1] ^ 1] for word in (a, b))
    places = [(x, y) for x, y in zip(a[:width], b, strict=False) if x != y]
    result = LOW
    is_short = len({bit >> 1 for place in places for bit in place if bit > HIGH}) <= 4
    for x, y in places:
        if is_short:
            result = gates.choose(gates.differ(x, y), y, result)
        else:
            result = gates.shared(Kind.COMPARISON, (x, y, result))
    return result


def equal(gates: Gates, a: Word, b: Word) -> Bit:
    return gates.some([gates.differ(x, y) for x, y in zip(a, b, strict=True)]) ^ 1


def matches(gates: Gates, word: Word, patterns: Sequence[str]) -> Bit:
    """Each pattern has a 0, a 1 or a dash for each bit, the highest first."""
    cases = [zip(word, reversed(pattern), strict=True) for pattern in patterns]
    return gates.some([gates.every([bit ^ (mark == "0") for bit, mark in case if mark != "-"]) for case in cases])


def choose(gates: Gates, select: Bit, if_one: Word, if_zero: Word) -> Word:
    return [gates.choose(select, a, b) for a, b in zip(if_one, if_zero, strict=True)]


def pick(gates: Gates, index: Word, items: list[Word]) -> Word:
    """A tree of multiplexers. An index past the end may give any item."""
    for select in index:
        pairs = zip(items[1::2], items[::2], strict=False)
        items = [choose(gates, select, odd, even) for odd, even in pairs] + items[len(items) // 2 * 2 :]
    return items[0]


def shift_right(gates: Gates, word: Word, distance: Word, fill: Bit, stride: int = 1) -> Word:
    """A barrel shifter, by `stride` places for each unit of `distance`."""
    for power, select in enumerate(distance):
        places = min(stride << power, len(word))
        word = choose(gates, select, word[places:] + [fill] * places, word)
    return word


def shift_left(gates: Gates, word: Word, distance: Word) -> Word:
    return shift_right(gates, word[::-1], distance, LOW)[::-1]
