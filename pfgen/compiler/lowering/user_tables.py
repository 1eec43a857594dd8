"""Builds the tables that a model gives as arrays."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.arithmetic import add, signed_digits
from pfgen.compiler.lowering.fixed import Fixed, unit_on
from pfgen.compiler.schedule import LARGEST_LUT_TABLE
from pfgen.graph.cell_table import CellTable
from pfgen.graph.payloads import Cell

_WIDEST_ENTRY = 48
_WIDEST_INTERPOLATED = 34


def is_whole(values: Any) -> bool:
    return bool((values == np.rint(values)).all() and np.abs(values).max() < 2**16)


def quantise(values: Any, accuracy: float, grid: float, most_bits: int) -> tuple[Any, float, float, float]:
    """Codes, their unit, their offset and their error."""
    span = float(np.ptp(values)) or 1.0
    unit = unit_on(grid, max(min(accuracy, span / 16) / 2, span * 2.0 ** (1 - most_bits)))
    offset = float(values.min()) if np.abs(values).min() > span else 0.0
    return np.rint((values - offset) / unit).astype(np.int64), unit, offset, unit / 2


def entry(values: Any, index: Op, accuracy: float, grid: float) -> Fixed:
    whole = is_whole(values)
    codes, *meaning = (values.astype(np.int64), 1.0) if whole else quantise(values, accuracy, grid, _WIDEST_ENTRY)
    return Fixed(index.clip(0, len(values) - 1).look_up(codes), *meaning)


def cell(table: CellTable, indexes: Sequence[Op]) -> Fixed:
    """The code at whole positions, which may lie beyond the edge."""
    axes = list(zip(indexes, table.shape, strict=True))
    if table.outside is None:
        places = [index.clip(0, size - 1) for index, size in axes]
    else:
        places = [index.low_bits((size - 1).bit_length() or 1) for index, size in axes]
    address = places[0]
    if len(places) == 2:
        (row, column), columns = places, table.shape[1]
        parts = [Fixed(column), *(Fixed(row, digit) for digit in signed_digits(columns, 0))]
        highest = row.high * columns + column.high
        address = add(parts, 1.0).rounded_to(1.0).op.low_bits(highest.bit_length() or 1)
    if table.name is None and table.codes.size <= LARGEST_LUT_TABLE:
        code = address.look_up(table.codes.ravel().astype(np.int64))
    else:
        code = address.then("cell", 0, table.top_code, Cell(table))
    if table.outside is None:
        return Fixed(code)
    is_outside = reduce(Op.either, (index.below(0).either(index.at_least(size)) for index, size in axes))
    return Fixed(is_outside.select(code.circuit.constant(table.outside), code))


def interpolate(values: Any, positions: Sequence[Fixed], accuracy: float, grid: float) -> Fixed:
    """Each position is a plain code whose unit is a power of two, below 1.

    A point's neighbours along an axis are one even and one odd entry. With a memory for each parity, all are read at
    once and each entry is stored once.
    """
    codes, unit, offset, error = quantise(values, accuracy, grid, _WIDEST_INTERPOLATED)
    axes = []
    for axis, (size, position) in enumerate(zip(values.shape, positions, strict=True)):
        bits = round(-math.log2(position.scale))
        code = position.op.clip(0, ((size - 1) << bits) - 1)
        below, fraction = code >> bits, code.low_bits(bits)
        # One's complement is a step short of 1 − fraction, which the error allows for.
        odd_share = below.low_bits(1).select((~fraction).low_bits(bits), fraction)
        axes.append((((below + 1) >> 1, below >> 1), odd_share, bits))
        error += float(np.abs(np.diff(values, axis=axis)).max()) * (position.error + 2 * position.scale) + unit

    def blend(bank: Any, indexes: tuple[Op, ...]) -> Op:
        if len(indexes) == len(axes):
            return _read(bank, indexes)
        halves, odd_share, bits = axes[len(indexes)]
        parities = (bank.take(range(parity, bank.shape[len(indexes)], 2), len(indexes)) for parity in (0, 1))
        even, odd = (blend(part, (*indexes, half)) for part, half in zip(parities, halves, strict=True))
        mixed = even + ((odd - even) * odd_share >> bits)
        return mixed.known_within(int(codes.min()), int(codes.max()))

    return Fixed(blend(codes, ()), unit, offset + unit * len(axes) / 2, error)


def _read(bank: Any, indexes: tuple[Op, ...]) -> Op:
    if len(indexes) == 1:
        return indexes[0].look_up(bank)
    bits = (bank.shape[1] - 1).bit_length()
    padded = np.pad(bank, ((0, 0), (0, (1 << bits) - bank.shape[1])), mode="edge")
    return indexes[0].join(indexes[1], bits).look_up(padded.ravel())
