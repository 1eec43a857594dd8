"""Reads an input packet back by its stated layout alone, and holds it to the row that it was made from."""

import math
from collections.abc import Mapping
from typing import Any

from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.formats.fixed_point import Field
from pfgen.graph.traced_model import Variable

_ROUNDING = 1e-6


class EncodingCheck:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._fields = {field.name: field for field in design.input_packet.fields}
        self._observations = {observation.name: observation for observation in design.system.observations}

    def check(self, step: int, values: Mapping[str, Any]) -> None:
        system, word = self._design.system, self._design.encode(values)[-1]
        mask = _code(word, self._fields["present"])
        for bit, name in enumerate(system.presence_names):
            present = _is_given(values.get(name), self._observations.get(name))
            if bool(mask >> bit & 1) != present:
                raise _fault(step, f"{name} is {'present' if present else 'absent'}, but its bit of `present` is not")
        for variable in (*system.inputs, *system.observations):
            if _is_given(value := values.get(variable.name), variable):
                self._check_value(step, variable, value, word)

    def _check_value(self, step: int, variable: Variable, value: Any, word: int) -> None:
        field = self._fields[variable.name]
        number_format, code = field.format, _code(word, field)
        sent = number_format.offset + code * number_format.lsb
        error = math.remainder(sent - value, math.tau) if variable.angle else sent - value
        # The top of a range may lie one step beyond the highest code.
        steps = 1.0 if code == number_format.highest and not variable.angle else 0.5
        if abs(error) > (steps + _ROUNDING) * number_format.lsb + 4 * math.ulp(value):
            raise _fault(
                step, f"{variable.name} is {value:.12g}, but {sent:.12g} is sent, in steps of {number_format.lsb:.3g}"
            )


def _is_given(value: Any, variable: Variable | None) -> bool:
    """A frame has no variable."""
    if value is None or variable is None:
        return value is not None
    return math.isfinite(value) if variable.angle else bool(variable.low <= value <= variable.high)


def _code(word: int, field: Field) -> int:
    """Apart from `Packet.unpack`, which the encoder's faults may share."""
    codes = 1 << field.format.width
    code = (word >> field.offset) % codes
    return code - codes if field.format.signed and 2 * code >= codes else code


def _fault(step: int, what: str) -> CheckFailed:
    return CheckFailed(f"The inputs are encoded wrongly. In step {step}, {what}. This is a fault in pfgen: report it.")
