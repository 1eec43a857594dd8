"""Elaborates a design with only one of each set of like blocks, such as its lanes."""

import functools
import operator
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Elaboratable, Fragment, Instance, Module, Value
from amaranth.hdl._xfrm import TransformedElaboratable
from amaranth.lib import wiring

from pfgen.compiler.schedule import LARGEST_LUT_TABLE
from pfgen.hdl.lib.multiplier import Multiplier
from pfgen.hdl.model.cell_memory import Bank
from pfgen.synth.estimate.memories import Memory
from pfgen.synth.estimate.multipliers import Product

COPY = "copy of "
"""Begins the type of an instance that stands for a block which is like its sibling of the name that follows."""


def elaborate(component: Elaboratable) -> Fragment:
    return Fragment.get(_WithoutCopies(component), _Platform())


class _Platform:
    """What an export writes its own Verilog for becomes an instance, whose parameter `block` describes it."""

    def get_multiplier(self, multiplier: Multiplier) -> Instance:
        product = Product(multiplier.a.shape(), multiplier.b.shape(), is_registered=True)
        return _instance("multiplier", multiplier, p_block=product)

    def get_contents(self, words: list[int]) -> list[int]:
        """Amaranth is slow to take in a table, and all that matters here is which of its bits vary."""
        return [functools.reduce(operator.or_, words) ^ functools.reduce(operator.and_, words)]

    def get_bank(self, bank: Bank) -> Instance | None:
        if len(bank.codes) <= LARGEST_LUT_TABLE:
            return None
        writes = int(bank.writable)
        memory = Memory(len(bank.codes), bank.bits, len(bank.address), writes, writes, is_clocked=True, style="block")
        return _instance("bank", bank, p_block=memory)


@dataclass(eq=False)
class _WithoutCopies(Elaboratable):
    _MustUse__silence = True
    inner: Any

    def elaborate(self, platform: object) -> Any:
        inner = self.inner
        if isinstance(inner, TransformedElaboratable):
            inner._elaboratable_ = _WithoutCopies(inner._elaboratable_)
            return inner
        if isinstance(inner, Fragment):
            return inner
        inner._MustUse__used = True
        if not isinstance(inner, Module):
            return _WithoutCopies(inner.elaborate(platform))
        children = inner._named_submodules
        copies = _copies({name: child for name, (child, _) in children.items()})
        for name, (child, place) in children.items():
            children[name] = (_instance(COPY + copies[name], child) if name in copies else _WithoutCopies(child)), place
        return inner


def _copies(children: dict[str, Any]) -> dict[str, str]:
    """For each child that need not be elaborated, the one that is. The first and last of a row are often special."""
    rows: defaultdict[tuple[str, type], list[str]] = defaultdict(list)
    for name, child in children.items():
        if isinstance(child, wiring.Component) and not isinstance(child, Multiplier | Bank):
            rows[name.rstrip("0123456789"), type(child)].append(name)
    alike: defaultdict[Hashable, list[str]] = defaultdict(list)
    for row, names in rows.items():
        for name in names if len(names) > 2 else ():
            alike[row, _settings(children[name])].append(name)
    middles = {name: names[len(names) // 2] for names in alike.values() if len(names) > 2 for name in names}
    return {name: middle for name, middle in middles.items() if name != middle}


def _settings(component: wiring.Component) -> Hashable:
    """What it was made with: the shapes of its ports, and its other attributes."""
    members = component.signature.members
    others = [value for name, value in vars(component).items() if name not in members and "__" not in name]
    return repr(members), *map(_identity, others)


def _identity(setting: Any) -> Hashable:
    if isinstance(setting, tuple | list):
        return tuple(map(_identity, setting))
    return setting if isinstance(setting, int | float | str | range) else id(setting)


def _instance(kind: str, component: wiring.Component, **parameters: Any) -> Instance:
    component._MustUse__used = True
    ports = (
        ("i" if member.flow is wiring.In else "o", str(number), Value.cast(value))
        for number, (_, member, value) in enumerate(component.signature.flatten(component))
    )
    return Instance(kind, *ports, **parameters)
