"""Constant tables."""

import numpy as np
from amaranth.hdl import Array, Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike, NDArray

from pfgen.compiler.ir import format_holding
from pfgen.compiler.schedule import LARGEST_LUT_TABLE
from pfgen.formats.hard_blocks import BLOCK_RAM_SHAPES, MEMORY_READ_CLOCKS
from pfgen.hdl.lib.pipeline import delayed, padded
from pfgen.hdl.lib.ram import read

_MOST_DECISIONS = 120
"""About 40 LUTs, where a device has 200 to 400 for each block RAM."""


class Rom(wiring.Component):
    """`entry[k]` is the entry at `index[k]`: at once from a small table in LUTs, or as `read` gives it from a RAM.

    With `in_luts` a large table takes as long, and no RAM.
    """

    def __init__(self, entries: NDArray[np.int64], ports: int = 1, *, in_luts: bool = False) -> None:
        self._entries, self._in_luts = entries, in_luts
        holding = format_holding(int(entries.min()), int(entries.max()))
        self._shape = Shape(holding.width, holding.signed)
        super().__init__({"index": In(range(len(entries))).array(ports), "entry": Out(self._shape).array(ports)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if len(self._entries) <= LARGEST_LUT_TABLE:
            entries = self._entries.tolist()
            m.submodules.rom = rom = memory.Memory(shape=self._shape, depth=len(entries), init=entries)
            for index, entry in zip(self.index, self.entry, strict=True):
                port = rom.read_port(domain="comb")
                m.d.comb += [port.addr.eq(index), entry.eq(port.data)]
            return m

        columns = [self._entries >> place & 1 for place in range(self._shape.width)]
        if self._in_luts:
            for index, entry in zip(self.index, self.entry, strict=True):
                m.d.comb += entry.eq(_from_pages(m, index, columns))
            return m

        simple = _columns_for_logic(columns, len(self.index))
        stored = [place for place in range(len(columns)) if place not in simple]
        words = sum((columns[place] << at for at, place in enumerate(stored)), np.zeros_like(self._entries))
        # Left to itself, Yosys builds a table of 512 rows from some 300 LUTs.
        style = {"rom_style": "block"}
        contents = rom_contents(platform, words)
        m.submodules.rom = rom = memory.Memory(shape=len(stored), depth=len(words), init=contents, attrs=style)
        for index, entry in zip(self.index, self.entry, strict=True):
            bits = dict(zip(stored, read(m, rom, index, "entry_read"), strict=True))
            if simple:
                bits |= zip(simple, _from_logic(m, index, [columns[place] for place in simple]), strict=True)
            m.d.comb += entry.eq(Cat(bits[place] for place in range(len(columns))))
        return m


def rom_contents(platform: object, words: ArrayLike) -> list[int]:
    """The `init` of a memory that is only read, with a clock. A platform that only measures may shorten it."""
    contents: list[int] = np.asarray(words).tolist()
    return platform.get_contents(contents) if hasattr(platform, "get_contents") else contents


def _from_logic(m: Module, index: Value, columns: list[NDArray[np.int64]]) -> Value:
    """Each column's bit at `index`, as late as from a RAM."""
    row = delayed(m, index, "row", MEMORY_READ_CLOCKS - 1)
    return delayed(m, _decided(m, row, [_as_text(column) for column in columns]), "decided")


def _from_pages(m: Module, index: Value, columns: list[NDArray[np.int64]]) -> Value:
    """The same for more logic than one clock holds: first a row of each small table, and then the choice of one."""
    row_bits, texts = (LARGEST_LUT_TABLE - 1).bit_length(), [_as_text(column) for column in columns]
    firsts = range(0, len(texts[0]), LARGEST_LUT_TABLE)
    pages = ([text[first : first + LARGEST_LUT_TABLE] for text in texts] for first in firsts)
    rows = Array(delayed(m, _decided(m, index[:row_bits], page), "row") for page in pages)
    return padded(m, rows[delayed(m, index[row_bits:], "page")], "decided", built=1, stated=MEMORY_READ_CLOCKS)


def _columns_for_logic(columns: list[NDArray[np.int64]], ports: int) -> list[int]:
    """The bits that spill into one more block RAM, if as many change so seldom that a few LUTs give them.

    The top bits of a smooth function do.
    """
    rows, width = len(columns[0]), len(columns)
    a_block = max((bits for depth, bits in BLOCK_RAM_SHAPES.items() if depth >= rows), default=0)
    if ports > 1 or not 0 < a_block < width:
        return []
    by_changes = sorted(range(width), key=lambda place: np.count_nonzero(np.diff(columns[place])))
    chosen = by_changes[: width % a_block]
    decisions = {part for place in chosen for part in _decisions(_as_text(columns[place]))}
    return chosen if len(decisions) <= _MOST_DECISIONS else []


def _as_text(column: NDArray[np.int64]) -> bytes:
    """A byte for each row, up to a power of two."""
    return np.pad(column, (0, (1 << (len(column) - 1).bit_length()) - len(column)), "edge").astype(np.uint8).tobytes()


def _halves(column: bytes) -> tuple[bytes, bytes]:
    return column[: len(column) // 2], column[len(column) // 2 :]


def _decisions(column: bytes) -> list[bytes]:
    """The parts of a column whose halves differ, each after its own parts: the nodes of a binary decision diagram."""
    if len(set(column)) == 1:
        return []
    low, high = _halves(column)
    return _decisions(low) if low == high else [*_decisions(low), *_decisions(high), column]


def _decided(m: Module, row: Value, columns: list[bytes]) -> Value:
    """Each column's bit at `row`."""
    nodes: dict[bytes, Value] = {}

    def bit(column: bytes) -> Value:
        if len(column) == 1:
            return Const(column[0], 1)
        low, high = _halves(column)
        if low == high:
            return bit(low)
        if column not in nodes:
            nodes[column] = Signal(name="decision")
            m.d.comb += nodes[column].eq(Mux(row[len(low).bit_length() - 1], bit(high), bit(low)))
        return nodes[column]

    return Cat(bit(column) for column in columns)
