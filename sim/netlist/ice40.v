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
