"""Large banks of cells in exported Verilog.

Amaranth writes a module for each instance and a line for each word, so thirty copies of a map would take a million
lines, and every tool minutes. Here equal banks are one module, with a line for many cells.
"""

from amaranth.hdl import ClockSignal, Instance

from pfgen.hdl.model.cell_memory import Bank

_SHALLOWEST = 4096
"""Such a bank fills an iCE40's block RAMs at any width, so it needs no padding."""
_ROW = 256

_MODULE = """
module {module} (input clk, {ports});
  (* no_rw_check = 1, ram_style = "block" *)
  reg [{msb}:0] cells [0:{last}];
{rows}{reads}endmodule
"""
_ROW_TEXT = """\
  localparam [{row_msb}:0] ROW{row} = {row_bits}'h{value:x};
  initial begin : fill{row}
    integer i;
    for (i = 0; i < {length}; i = i + 1) cells[{first} + i] = ROW{row}[{bits} * i +: {bits}];
  end
"""
_PORT = """\
  always @(posedge clk) begin
{write}    code{port} <= cells[address{port}];
  end
"""
_WRITE = "    if (write) cells[address0] <= written;\n"


class VerilogBanks:
    """A part of the platform on which the module `top` is exported. `text` then has the modules of its banks."""

    def __init__(self, top: str) -> None:
        self._top = top
        self._modules: dict[tuple[bytes, int, int, bool], tuple[str, str]] = {}

    def get_bank(self, bank: Bank) -> Instance | None:
        """None for a small one, which Amaranth writes."""
        if len(bank.codes) < _SHALLOWEST:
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
    bits, codes, numbers = bank.bits, bank.codes.tolist(), range(len(bank.address))
    ports = ["input write", f"input [{bits - 1}:0] written"] if bank.writable else []
    for port in numbers:
        ports += [f"input [{len(bank.address[port]) - 1}:0] address{port}", f"output reg [{bits - 1}:0] code{port}"]
    rows = (
        _ROW_TEXT.format(
            row=first // _ROW,
            first=first,
            length=_ROW,
            bits=bits,
            row_bits=bits * _ROW,
            row_msb=bits * _ROW - 1,
            value=sum(code << bits * place for place, code in enumerate(codes[first : first + _ROW])),
        )
        for first in range(0, len(codes), _ROW)
    )
    reads = (_PORT.format(port=port, write=_WRITE if bank.writable and not port else "") for port in numbers)
    return _MODULE.format(
        module=module,
        ports=", ".join(ports),
        msb=bits - 1,
        last=len(codes) - 1,
        rows="".join(rows),
        reads="".join(reads),
    )
