"""What the core expects of an FPGA's block RAMs and multipliers."""

MEMORY_READ_CLOCKS = 2
"""A block RAM's read, and a register straight after it."""

MULTIPLIER_BITS = 18
MULTIPLIER_CLOCKS = 2
"""A DSP block's operand registers, and its product register."""
