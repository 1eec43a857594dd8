"""The inputs that the compiler's programs take from long arrays, and the indexes of their sums."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from pfgen.compiler.body import Body, Held
from pfgen.compiler.schedule import ops_beneath
from pfgen.design import Design


class ArraySources:
    def __init__(self, design: Design) -> None:
        datapath = design.datapath
        self._body = Body(design.system)
        # The audit also computes expressions whose results a program turned out not to need.
        roots = [*datapath.shared.outputs.values(), *datapath.weight_at_once.outputs.values()]
        roots += [probe.value.op for probe in datapath.probes]
        sources = [op.source for op in ops_beneath(roots) if op.kind == "input"]
        self.indexes = {source: np.arange(source[1])[:, None] for source in sources if source[0] == "index"}
        self._runs = [name for kind, name in sources if kind == "element"]
        self._held = [Held.named(name) for kind, name in sources if kind == "array"]

    def of(self, codes: Mapping[str, int], present: Collection[str]) -> dict[tuple[str, Any], Any]:
        """From a packet's codes by column, and the columns that are present."""
        columns = self._body.places
        if not columns:
            return {}
        words = {
            "code": np.array([codes[column] for column in columns], dtype=np.int64),
            "present": np.array([column in present for column in columns], dtype=np.int64),
        }
        runs = {("element", (run, part)): words[part][run.places, None] for run, part in self._runs}
        return {**runs, **{held.source: self._value(held, words) for held in self._held}}

    def _value(self, held: Held, words: Mapping[str, Any]) -> int:
        if held.kind == "buffer":
            return 0
        if held.kind == "count":
            array = self._body.arrays[held.number]
            fields = words["present"][self._body.places[array.columns[0]] :][: len(array.columns)]
            return int(fields.reshape(array.count, -1).all(axis=1).sum())
        return int(words[held.kind][held.number])
