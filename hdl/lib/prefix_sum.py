"""A pipelined parallel prefix sum."""

from collections.abc import Sequence

from amaranth.hdl import Module, Value
from amaranth.utils import ceil_log2

from pfgen.hdl.lib.pipeline import delayed


def prefix_sums(m: Module, terms: Sequence[Value], most: int) -> tuple[list[Value], int]:
    """The cumulative sums of unsigned `terms`, none of which is above `most`; and the clocks that they take.

    This is Sklansky's network, with a register a level: the upper half of every block adds the sum of its lower half.
    """
    sums, levels = list(terms), ceil_log2(len(terms))
    for level in range(levels):
        half = 1 << level
        earlier, sums = sums, []
        for index, value in enumerate(earlier):
            place = index % (2 * half)
            if place >= half:
                block_start = index - place
                value = value + earlier[block_start + half - 1]
            width = ((place + 1) * most).bit_length()
            sums.append(delayed(m, value[:width], f"sum{level}_{index}"))
    return sums, levels
