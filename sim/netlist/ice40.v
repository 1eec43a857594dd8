// The iCE40 cells that Yosys's library leaves empty.
`include "pll.v"

module pfgen_SB_PLL40_CORE(input REFERENCECLK, output PLLOUTGLOBAL, LOCK);
    pfgen_pll pll(REFERENCECLK, PLLOUTGLOBAL, LOCK);
endmodule

module pfgen_SB_PLL40_PAD(input PACKAGEPIN, output PLLOUTGLOBAL, LOCK);
    pfgen_pll pll(PACKAGEPIN, PLLOUTGLOBAL, LOCK);
endmodule

module pfgen_SB_HFOSC(output CLKHF);
    assign CLKHF = pfgen_bench.clock;
endmodule

// A pin with no registers. Yosys's model tests for floating inputs, which Verilator cannot.
module pfgen_SB_IO #(parameter [5:0] PIN_TYPE = 0) (inout PACKAGE_PIN, input OUTPUT_ENABLE, D_OUT_0, output D_IN_0);
    assign D_IN_0 = PACKAGE_PIN;
    if (PIN_TYPE[5:4] != 0) assign PACKAGE_PIN = PIN_TYPE[5:4] == 1 || OUTPUT_ENABLE ? D_OUT_0 : 1'bz;
endmodule

module pfgen_SB_GB_IO(input PACKAGE_PIN, output GLOBAL_BUFFER_OUTPUT, D_IN_0);
    assign {GLOBAL_BUFFER_OUTPUT, D_IN_0} = {2{PACKAGE_PIN}};
endmodule
