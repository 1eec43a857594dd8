"""Pads memories that have contents, for Yosys.

Yosys 0.71 shuffles an iCE40 block RAM's contents with XORs, so the undefined bits of a block that is not full spread
into real ones. A memory that fills its blocks has none. Only Yosys sees the padding, and a macro turns it off.
"""

import functools
import operator
import re

from pfgen.support.escaping import ECP5_MACRO

UNPADDED_MACRO = "PFGEN_UNPADDED"

_PADDED = "PFGEN_PADDED"
_BLOCK_BITS = 4096
_WIDEST_WORD = 16
_WORDS_SHUFFLED_TOGETHER = 8
"""Bits move only within 16, which hold at most this many words."""

_MEMORY = re.compile(
    r"^(?P<attributes>(?:  \(\*.*\*\)\n)*)  reg \[(?P<msb>\d+):0\] (?P<name>\S+ ?) \[\d+:0\];\n"
    r"  initial begin\n(?P<contents>(?:    .*\] = .*\n)+)  end\n",
    re.MULTILINE,
)

_SWITCH = f"""\
// Tables are filled by initial blocks, which Synplify is reported to ignore. For a Lattice part, use Yosys.
// Yosys 0.71 corrupts an iCE40 block RAM that is not full, so it is given padded tables.
// For any other family, defining {UNPADDED_MACRO} or {ECP5_MACRO} may save RAM.
`ifdef {UNPADDED_MACRO}
`elsif {ECP5_MACRO}
`elsif YOSYS
`define {_PADDED}
`endif

"""

_DECLARATION = """\
`ifdef {macro}
{attributes}  reg [{padded_msb}:0] {name} [{padded_last}:0];
  initial begin
    {name}[0] = {padded_first};
{added_words}  end
`else
{attributes}  reg [{msb}:0] {name} [{last}:0];
  initial
{first_line}`endif
  initial begin
{other_lines}  end
"""


def with_padded_memories(verilog: str) -> str:
    """`verilog` is as Yosys writes it."""
    modules = re.split(r"(?<=\nendmodule\n)", verilog)
    padded = "".join(_MEMORY.sub(_padded, module) for module in modules)
    return verilog if padded == verilog else f"{_SWITCH}{padded}`ifdef {_PADDED}\n`undef {_PADDED}\n`endif\n"


def padded_shape(width: int, depth: int) -> tuple[int, int]:
    """The smaller of two shapes that leave no undefined bit beside a real one, however Yosys lays them out."""
    whole_words = _round_up(width, _WIDEST_WORD), _round_up(depth, _WORDS_SHUFFLED_TOGETHER)
    full_depth = 1 << (depth - 1).bit_length()
    whole_blocks = _round_up(width, max(_BLOCK_BITS // full_depth, 1)), full_depth
    return min(whole_words, whole_blocks, key=lambda shape: shape[0] * shape[1])


def _padded(memory: re.Match[str]) -> str:
    name, width = memory["name"], int(memory["msb"]) + 1
    lines = memory["contents"].splitlines(keepends=True)
    words = [int(digits, 16) for digits in re.findall(r"'h(\w+);", memory["contents"])]
    if not any(words):
        return memory[0]  # The bitstream holds an undefined bit as zero.

    # Yosys drops each bit of a ROM that is the same in every word. So those do not count, and the padding must vary.
    is_written = re.search(rf"^ +{re.escape(name)}\[.*\] <= ", memory.string, re.MULTILINE)
    varying = functools.reduce(operator.or_, (word ^ words[0] for word in words))
    kept = width if is_written else varying.bit_count()
    padded_kept, padded_depth = padded_shape(kept, len(words))
    added_bits = padded_kept - kept
    if not kept or (not added_bits and padded_depth == len(words)):
        return memory[0]

    ones = (1 << added_bits) - 1
    return _DECLARATION.format(
        macro=_PADDED,
        attributes=memory["attributes"],
        name=name,
        msb=width - 1,
        last=len(words) - 1,
        first_line=lines[0],
        other_lines="".join(lines[1:]),
        padded_msb=width + added_bits - 1,
        padded_last=padded_depth - 1,
        padded_first=f"{width + added_bits}'h{(ones << width) | words[0]:x}",
        added_words="".join(f"    {name}[{at}] = {width}'h{words[0]:x};\n" for at in range(len(words), padded_depth)),
    )


def _round_up(number: int, unit: int) -> int:
    return -(-number // unit) * unit
