"""A component's ports as named NumPy arrays, packed side by side into one word a clock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Shape, Value
from amaranth.lib import data, wiring
from numpy.typing import ArrayLike, NDArray

from pfgen.errors import unknown_name

UNKNOWN = -(2**63)
"""What a number reads as when any of its bits is X or Z. No port of under 64 bits can hold it."""


@dataclass(frozen=True)
class Pin:
    """A number, or an array of them, and the bit at which each starts."""

    shape: Shape
    offsets: NDArray[np.int64]

    @property
    def dtype(self) -> Any:
        return np.int64 if self.shape.width < 64 else object

    @property
    def bits(self) -> NDArray[np.int64]:
        return self.offsets[..., None] + np.arange(self.shape.width)


class Pins:
    """The ports of `component` that flow one way, after the signals in `extra`.

    A pin's name is the dotted path to it, without indices: each array on the way becomes an axis instead. So in a
    port `state` of four structs, `state.s0` has shape (4,), and `state` gives each struct's raw bits.
    """

    def __init__(self, component: wiring.Component, flow: wiring.Flow, extra: Mapping[str, Value]) -> None:
        ports: list[tuple[tuple[Any, ...], Any, Value]] = [((name,), v.shape(), v) for name, v in extra.items()]
        for path, member, port in component.signature.flatten(component):
            if member.flow == flow:
                ports.append((path, member.shape, Value.cast(port)))
        self.value = Cat(value for _, _, value in ports)
        self.width = max(len(self.value), 1)

        places: dict[str, tuple[Shape, dict[tuple[int, ...], int]]] = {}
        start = 0
        for port_path, port_shape, value in ports:
            for path, shape, offset in _numbers(port_path, port_shape, start):
                name = ".".join(part for part in path if isinstance(part, str))
                places.setdefault(name, (shape, {}))[1][tuple(i for i in path if isinstance(i, int))] = offset
            start += len(value)
        self.pins = {
            name: Pin(shape, np.array(list(offsets.values()), np.int64).reshape([i + 1 for i in max(offsets)]))
            for name, (shape, offsets) in places.items()
        }

    def __getitem__(self, name: str) -> Pin:
        if name not in self.pins:
            raise unknown_name("port", name, self.pins)
        return self.pins[name]

    def clocks_in(self, stimulus: Mapping[str, ArrayLike]) -> int:
        """The length of the longest array that has a time axis."""
        arrays = {name: np.asarray(values, object) for name, values in stimulus.items()}
        return max((len(a) for name, a in arrays.items() if a.ndim > self[name].offsets.ndim), default=1)

    def pack(self, stimulus: Mapping[str, ArrayLike], clocks: int) -> list[int]:
        """A word a clock. A value with no time axis is held; an array that ends early is followed by zeros."""
        bits = np.zeros((clocks, self.width), np.uint8)
        for name, given in stimulus.items():
            pin = self[name]
            values = np.asarray(given, pin.dtype)
            width = pin.shape.width
            if values.size and not -(1 << width) <= 2 * int(values.min()) <= 2 * int(values.max()) < 2 << width:
                raise ValueError(f"{name} has {width} bits, too few for {values.min()} to {values.max()}")
            timed = values.ndim > pin.offsets.ndim
            values = values[:clocks] if timed else values[None]
            digits = (values[..., None] >> np.arange(width).astype(pin.dtype)) & 1
            bits[: len(values) if timed else clocks, pin.bits] |= digits.astype(np.uint8)
        return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(bits, axis=1, bitorder="little")]

    def unpack(self, name: str, digits: NDArray[np.uint8]) -> NDArray[Any]:
        """One pin's values, from the characters 0, 1, X and Z of each clock, lowest bit first."""
        pin = self[name]
        own = digits[:, pin.bits]
        weights = [1 << bit for bit in range(pin.shape.width)]
        if pin.shape.signed:
            weights[-1] = -weights[-1]
        values = (own & 1).astype(pin.dtype) @ np.array(weights, pin.dtype)
        return np.where((own > ord("1")).any(axis=-1), UNKNOWN, values)


def _numbers(path: tuple[Any, ...], shape: Any, offset: int) -> Iterator[tuple[tuple[Any, ...], Shape, int]]:
    if not isinstance(shape, data.ArrayLayout):
        yield path, Shape.cast(shape), offset
    if isinstance(shape, data.Layout) or (isinstance(shape, type) and issubclass(shape, data.View)):
        for key, field in data.Layout.cast(shape):
            yield from _numbers((*path, key), field.shape, offset + field.offset)
