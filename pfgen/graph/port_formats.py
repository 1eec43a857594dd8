"""The number format that a variable has at the core's ports."""

import math

from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format
from pfgen.graph.traced_model import Variable

LEAST_READING_BITS = 18
MOST_BITS = 32


def format_of(variable: Variable, bits: int) -> Format:
    """A signed format for the variable's range, with its own resolution or else with `bits` bits."""
    reach = max(-variable.low, variable.high)
    if variable.resolution is None:
        lsb = 2.0 ** (math.ceil(math.log2(reach)) + 1 - bits)
    elif variable.angle:
        bits = math.ceil(math.log2(math.tau / variable.resolution))
    else:
        lsb = 2.0 ** math.floor(math.log2(variable.resolution))
        bits = math.floor(reach / lsb).bit_length() + 1
    if bits > MOST_BITS:
        raise PfgenError(
            f"{variable.name} would need {bits} bits, and the limit is {MOST_BITS}. "
            "Give it a coarser resolution or a narrower range."
        )
    return Format.for_angle(max(bits, 2)) if variable.angle else Format(bits, lsb)


def code_range(variable: Variable, number_format: Format) -> tuple[int, int]:
    """The codes that lie within the variable's range."""
    if variable.angle:
        return number_format.lowest, number_format.highest
    low = max(math.ceil(variable.low / number_format.lsb), number_format.lowest)
    high = min(math.floor(variable.high / number_format.lsb), number_format.highest)
    if low >= high:
        raise PfgenError(
            f"The range of {variable.name} is narrower than its resolution of {number_format.lsb:g}. "
            "Give it a resolution, raise --bits, or measure it from a nearer origin."
        )
    return low, high
