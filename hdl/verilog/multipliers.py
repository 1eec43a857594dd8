"""Multipliers in exported Verilog: behavioural, or with PFGEN_ECP5 defined, the ECP5's own cell.

Yosys moves a multiplier's registers into the DSP block for xc7 and the iCE40. For the ECP5 it leaves them in the
fabric, where a large core's wires to them cost a tenth or more of its clock rate.
"""

from amaranth.hdl import ClockSignal, Instance, Value

from pfgen.formats.hard_blocks import MULTIPLIER_BITS
from pfgen.hdl.lib.multiplier import Multiplier
from pfgen.support.escaping import ECP5_MACRO

_MULTIPLIER = """
module {module} (input clk, input {a_type} a, input {b_type} b, output {product_type} product);
`ifdef {macro}
  wire [35:0] wide_product;
  {top}__ecp5_multiplier dsp (.clk(clk), .a({wide_a}), .b({wide_b}), .product(wide_product));
  assign product = wide_product[{product_msb}:0];
`else
  reg {a_type} held_a;
  reg {b_type} held_b;
  reg {product_type} held_product;
  always @(posedge clk) begin
    held_a <= a;
    held_b <= b;
    held_product <= {left} * {right};
  end
  assign product = held_product;
`endif
endmodule
"""

_ECP5_MULTIPLIER = """
`ifdef {macro}
module {top}__ecp5_multiplier (input clk, input [17:0] a, input [17:0] b, output [35:0] product);
  MULT18X18D #(.REG_INPUTA_CLK("CLK0"), .REG_INPUTB_CLK("CLK0"), .REG_OUTPUT_CLK("CLK0"), .GSR("DISABLED")) block (
    .CLK0(clk), .CE0(1'b1), .RST0(1'b0), .SIGNEDA(1'b1), .SIGNEDB(1'b1), .SOURCEA(1'b0), .SOURCEB(1'b0),
    {pins}
  );
endmodule
`endif
"""


class VerilogMultipliers:
    """The platform on which the module `top` is exported. `text` then has the modules of its multipliers.

    Each gets a module to itself, as Amaranth's instances do, so that a report can tell whose cells are whose.
    """

    def __init__(self, top: str) -> None:
        self._top = top
        self._modules: list[str] = []

    def get_multiplier(self, multiplier: Multiplier) -> Instance:
        a, b, product = multiplier.a, multiplier.b, multiplier.product
        module = f"{self._top}__multiplier{len(self._modules)}"
        self._modules.append(
            _MULTIPLIER.format(
                module=module,
                top=self._top,
                macro=ECP5_MACRO,
                a_type=_type(a),
                b_type=_type(b),
                product_type=_type(product),
                product_msb=len(product) - 1,
                wide_a=_widened("a", a),
                wide_b=_widened("b", b),
                left=_factor("held_a", a, product),
                right=_factor("held_b", b, product),
            )
        )
        return Instance(module, i_clk=ClockSignal(), i_a=a, i_b=b, o_product=product)

    @property
    def text(self) -> str:
        if not self._modules:
            return ""
        pins = [
            f".A{bit}(a[{bit}]), .B{bit}(b[{bit}]), .C{bit}(1'b0), "
            f".P{2 * bit}(product[{2 * bit}]), .P{2 * bit + 1}(product[{2 * bit + 1}])"
            for bit in range(MULTIPLIER_BITS)
        ]
        cell = _ECP5_MULTIPLIER.format(top=self._top, macro=ECP5_MACRO, pins=",\n    ".join(pins))
        return "".join([*self._modules, cell])


def _type(value: Value) -> str:
    return f"{'signed ' if value.shape().signed else ''}[{len(value) - 1}:0]"


def _widened(name: str, value: Value) -> str:
    spare = MULTIPLIER_BITS - len(value)
    fill = f"{name}[{len(value) - 1}]" if value.shape().signed else "1'b0"
    return f"{{{{{spare}{{{fill}}}}}, {name}}}" if spare else name


def _factor(name: str, value: Value, product: Value) -> str:
    """Verilog makes a whole product unsigned if either operand is."""
    return f"$signed({{1'b0, {name}}})" if product.shape().signed and not value.shape().signed else name
