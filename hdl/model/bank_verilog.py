"""Banks of cells in exported Verilog: behavioural, or with PFGEN_ECP5 defined, the ECP5's own cells.

Amaranth writes a module for each instance and a line for each word, so thirty copies of a map would take a million
lines. Here equal banks are one module. Yosys makes a cell of each word's contents, and runs out of memory if it
flattens those, so the module is kept whole.

For the ECP5, Yosys leaves a RAM's output register in the fabric, and the way there takes 6 ns and a wire. Inside the
block, the same register leaves most of a clock for the wire.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from amaranth.hdl import ClockSignal, Instance
from numpy.typing import NDArray

from pfgen.compiler.cell_banks import block_shape
from pfgen.compiler.schedule import LARGEST_LUT_TABLE
from pfgen.hdl.model.cell_memory import Bank
from pfgen.support.escaping import ECP5_MACRO

_ROW = 256
_LEAST_IN_ROWS = 4096
"""Such a bank fills an iCE40's block RAMs at any width. A smaller one is written as Yosys would, to be padded."""
_ADDRESS_PINS, _DATA_PINS = 14, 18
_WORDS_A_PARAMETER, _PARAMETER_STRIDE = 16, 20

_MODULE = """
`ifndef {macro}
(* keep_hierarchy *)
`endif
module {module} (input clk, {ports});
`ifdef {macro}
{blocks}`else
  (* no_rw_check = 1, ram_style = "block" *)
  reg [{msb}:0] cells [{last}:0];
{contents}{reads}`endif
endmodule
"""
_ROW_TEXT = """\
  localparam [{msb}:0] ROW{row} = {width}'h{value:x};
  initial begin : fill{row}
    integer i;
    for (i = 0; i < {length}; i = i + 1) cells[{first} + i] = ROW{row}[{bits} * i +: {bits}];
  end
"""
_PORT = """\
  reg [{msb}:0] read{port}, held{port};
  always @(posedge clk) begin
{write}    read{port} <= cells[address{port}];
    held{port} <= read{port};
  end
  assign code{port} = held{port};
"""
_WRITE = "    if (write)\n      cells[address0] <= written;\n"
_BLOCK = """\
  DP16KD #(
    .DATA_WIDTH_A({width}), .DATA_WIDTH_B({width}), .REGMODE_A("OUTREG"), .REGMODE_B("OUTREG"),
    .WRITEMODE_A("NORMAL"), .WRITEMODE_B("NORMAL"), .RESETMODE("SYNC"), .ASYNC_RESET_RELEASE("SYNC"),
    .CSDECODE_A("0b000"), .CSDECODE_B("0b000"), .GSR("DISABLED"),
    {contents}
  ) block{number} (
    {pins}
  );
"""


class VerilogBanks:
    """A part of the platform on which the module `top` is exported. `text` then has the modules of its banks."""

    def __init__(self, top: str) -> None:
        self._top = top
        self._modules: dict[tuple[bytes, int, int, bool], tuple[str, str]] = {}

    def get_bank(self, bank: Bank) -> Instance | None:
        """None for one that is too small for block RAM."""
        if len(bank.codes) <= LARGEST_LUT_TABLE:
            return None
        key = bank.codes.tobytes(), bank.bits, len(bank.address), bank.writable
        if key not in self._modules:
            module = f"{self._top}__bank{len(self._modules)}"
            self._modules[key] = module, _text(module, bank)
        pins = {"i_write": bank.write, "i_written": bank.written} if bank.writable else {}
        for port, (address, code) in enumerate(zip(bank.address, bank.code, strict=True)):
            pins |= {f"i_address{port}": address, f"o_code{port}": code}
        return Instance(self._modules[key][0], i_clk=ClockSignal(), **pins)

    @property
    def text(self) -> str:
        return "".join(text for _, text in self._modules.values())


def _text(module: str, bank: Bank) -> str:
    msb, numbers = bank.bits - 1, range(len(bank.address))
    ports = ["input write", f"input [{msb}:0] written"] if bank.writable else []
    for port in numbers:
        ports += [f"input [{len(bank.address[port]) - 1}:0] address{port}", f"output [{msb}:0] code{port}"]
    reads = (_PORT.format(msb=msb, port=port, write=_WRITE if bank.writable and not port else "") for port in numbers)
    return _MODULE.format(
        macro=ECP5_MACRO,
        module=module,
        ports=", ".join(ports),
        blocks="".join(_ecp5_blocks(bank)),
        msb=msb,
        last=len(bank.codes) - 1,
        contents="".join(_contents(bank.codes.tolist(), bank.bits)),
        reads="".join(reads),
    )


def _contents(codes: list[int], bits: int) -> Iterator[str]:
    if len(codes) < _LEAST_IN_ROWS:
        lines = (f"    cells[{place}] = {bits}'h{code:x};\n" for place, code in enumerate(codes))
        yield from ("  initial begin\n", *lines, "  end\n")
        return
    width = bits * _ROW
    for row, first in enumerate(range(0, len(codes), _ROW)):
        value = _packed(codes[first : first + _ROW], bits)
        yield _ROW_TEXT.format(row=row, first=first, length=_ROW, bits=bits, width=width, msb=width - 1, value=value)


def _packed(words: list[int], stride: int) -> int:
    return sum(word << stride * place for place, word in enumerate(words))


def _ecp5_blocks(bank: Bank) -> Iterator[str]:
    """Side by side, each with as many of a cell's bits as it holds at this depth."""
    depth, width = block_shape(len(bank.codes))
    for number, lowest in enumerate(range(0, bank.bits, width)):
        bits = range(lowest, min(lowest + width, bank.bits))
        part = np.pad(bank.codes.astype(np.int64) >> lowest & (2**width - 1), (0, depth - len(bank.codes)))
        pins = (line for port in (0, 1) for line in _ecp5_pins(bank, port, bits, depth))
        contents = (f".INITVAL_{place:02X}(320'h{value:080x})" for place, value in enumerate(_ecp5_rows(part, width)))
        yield _BLOCK.format(number=number, width=width, contents=",\n    ".join(contents), pins=",\n    ".join(pins))


def _ecp5_rows(codes: NDArray[Any], width: int) -> list[int]:
    """A word is two bytes of 9 bits. Narrower cells leave each byte's ninth bit unused."""
    if width < 9:
        codes = (codes.reshape(-1, 8 // width) << np.arange(0, 8, width)).sum(axis=1)
    words = codes if width == _DATA_PINS else codes[::2] | codes[1::2] << 9
    return [_packed(row, _PARAMETER_STRIDE) for row in words.reshape(-1, _WORDS_A_PARAMETER).tolist()]


def _ecp5_pins(bank: Bank, port: int, bits: range, depth: int) -> Iterator[str]:
    side, is_used, writes = "AB"[port], port < len(bank.address), bank.writable and not port
    low, high = "1'b0", "1'b1"
    # An address counts bits, so a wider cell leaves its low pins unused. At 18 bits, two of them enable the bytes.
    unused = _ADDRESS_PINS - (depth.bit_length() - 1)
    address = [high if unused == 4 and pin < 2 else low for pin in range(unused)]
    address += [f"address{port}[{bit}]" for bit in range(len(bank.address[port]) if is_used else 0)]
    written = [f"written[{bit}]" for bit in bits if writes]
    controls = {"CLK": "clk", "CE": high if is_used else low, "OCE": high, "RST": low, "WE": "write" if writes else low}
    yield ", ".join(f".{pin}{side}({net})" for pin, net in controls.items())
    for pin, nets, count in (("CS", [], 3), ("AD", address, _ADDRESS_PINS), ("DI", written, _DATA_PINS)):
        yield ", ".join(f".{pin}{side}{place}({net})" for place, net in enumerate(nets + [low] * (count - len(nets))))
    if is_used:
        yield ", ".join(f".DO{side}{place}(code{port}[{bit}])" for place, bit in enumerate(bits))
