"""Reads an input packet back by its stated layout alone, and holds it to the row that it was made from."""

import math
from collections.abc import Mapping
from typing import Any

from pfgen.core.input_packet import ELEMENT_PRESENT_BIT
from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.formats.fixed_point import Field
from pfgen.graph.traced_model import Variable

_ROUNDING = 1e-6


class EncodingCheck:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._elements = [column for array in design.system.long_arrays for column in array.columns]
        self._fields = {field.name: field for field in (*design.input_packet.fields, *design.readings.elements)}
        self._observations = {observation.name: observation for observation in design.system.observations}

    def check(self, step: int, values: Mapping[str, Any]) -> None:
        system, packet = self._design.system, self._design.encode(values)
        words = dict(zip(self._elements, packet, strict=False))
        given = {name for name in system.presence_names if _is_given(values.get(name), self._observations.get(name))}
        given |= {array.name for array in system.long_arrays if given.intersection(array.columns)}
        mask = _code(packet[-1], self._fields["present"])
        bits = {name: mask >> bit & 1 for bit, name in enumerate(system.presence_bits)}
        bits |= {name: word >> ELEMENT_PRESENT_BIT for name, word in words.items() if name in self._observations}
        for name, bit in bits.items():
            if bool(bit) != (name in given):
                raise _fault(step, f"{name} is {'absent' if bit else 'present'}, but its bit of `present` is not")
        for variable in (*system.inputs, *system.observations):
            if _is_given(value := values.get(variable.name), variable):
                self._check_value(step, variable, value, words.get(variable.name, packet[-1]))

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
