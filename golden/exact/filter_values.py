"""The filter values, bit for bit as hdl/filter_values.py keeps them."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from pfgen.compiler.ir import Op
from pfgen.core.filter_values import fields_read
from pfgen.core.input_packet import FILTER
from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.golden.exact.model.operators import Runner


class GoldenValues:
    def __init__(self, design: Design) -> None:
        update = design.datapath.update
        assert update is not None
        self._design, self._program = design, update.program
        self._run = Runner(update.program.slots)
        self._fields = fields_read(update, design.statistics)
        self._stored = {("stored", name): update.stored_start(name) for name in update.stored}
        self._recent = {v.name: deque([update.starts[v.name]] * v.delay, v.delay) for v in design.system.values}

    @property
    def visible(self) -> dict[str, int]:
        """The codes that the next step's particles read."""
        return {name: recent[0] for name, recent in self._recent.items()}

    def update(self, word: int, shared_values: Mapping[Op, Any]) -> int:
        """The estimator's word for a step, with the values that follow from it."""
        design = self._design
        codes = design.statistics.packet.unpack(word)
        results = self._run(
            self._stored | {source: codes[field] for source, field in self._fields.items()}, shared_values
        )
        outputs = {key: int(results[op]) for key, op in self._program.outputs.items()}
        self._stored = {key: outputs[key] for key in self._stored}
        for name, recent in self._recent.items():
            codes[name] = outputs["field", name]
            recent.append(codes[name])
        codes["flags"] |= Flags.SATURATED * outputs["saturated"]
        return design.output_packet.pack({FILTER: 0} | codes)  # The filter adds its number, if it has one.
