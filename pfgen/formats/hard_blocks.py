"""What the core expects of an FPGA's block RAMs and multipliers."""

MEMORY_READ_CLOCKS = 2
"""A block RAM's read, and a register straight after it."""
BLOCK_RAM_SHAPES = {512: 36, 1024: 18, 2048: 9, 4096: 4, 8192: 2, 16384: 1}
"""The width of a block of 18 kbit, by its depth."""

MULTIPLIER_BITS = 18
MULTIPLIER_CLOCKS = 2
"""A DSP block's operand registers, and its product register."""
