// The ECP5 cells that Yosys's library leaves empty, in the modes that a core uses.
`include "block_ram.v"
`include "pll.v"

module pfgen_MULT18X18D #(
    parameter [31:0] REG_INPUTA_CLK = "NONE", REG_INPUTB_CLK = "NONE", REG_OUTPUT_CLK = "NONE"
) (
    input CLK, CE, RST, SIGNEDA, SIGNEDB,
    input [17:0] A, B,
    output [35:0] P
);
    reg [17:0] held_a = 0, held_b = 0;
    reg [35:0] held_product = 0;
    wire [17:0] a = REG_INPUTA_CLK == "CLK0" ? held_a : A;
    wire [17:0] b = REG_INPUTB_CLK == "CLK0" ? held_b : B;
    wire [35:0] product = {{18{SIGNEDA & a[17]}}, a} * {{18{SIGNEDB & b[17]}}, b};
    assign P = REG_OUTPUT_CLK == "CLK0" ? held_product : product;

    always @(posedge CLK) if (CE) {held_a, held_b, held_product} <= RST ? 72'd0 : {A, B, product};
endmodule

module pfgen_DP16KD #(
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18,
    parameter [119:0] WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL",
    parameter [47:0] REGMODE_A = "NOREG", REGMODE_B = "NOREG",
    parameter [20479:0] INITVAL = 0
) (
    input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB,
    input [13:0] ADA, ADB,
    input [17:0] DIA, DIB,
    output [17:0] DOA, DOB
);
    function [55:0] mode(input [119:0] name);
        mode = name == "NORMAL" ? "NOTHING" : name == "WRITETHROUGH" ? "NEW" : "OLD";
    endfunction

    // In words of 18 and 36 bits, the address's low bits enable the bytes.
    function [7:0] strobes(input writing, input [13:0] address, input integer width);
        strobes = !writing ? 0 : width == 36 ? address[3:0] : width == 18 ? address[1:0] : 1;
    endfunction

    // A word of 36 bits takes the pins of both ports. A port that is not used may have no clock.
    wire [71:0] out_a, out_b;
    wire [35:0] read = DATA_WIDTH_B == 36 ? out_b[35:0] : {out_b[17:0], out_a[17:0]};
    reg [17:0] held_a = 0, held_b = 0;
    always @(posedge CLKA) if (OCEA) held_a <= RSTA ? 18'd0 : read[17:0];
    always @(posedge CLKB) if (OCEB) held_b <= RSTB ? 18'd0 : read[35:18];
    assign DOA = REGMODE_A == "OUTREG" ? held_a : read[17:0];
    assign DOB = REGMODE_B == "OUTREG" ? held_b : read[35:18];
    pfgen_block_ram #(
        .BYTES(2048), .CONTENTS(INITVAL), .STRIDE(20), .MODE_A(mode(WRITEMODE_A)), .MODE_B(mode(WRITEMODE_B)),
        .READ_A(DATA_WIDTH_A), .WRITE_A(DATA_WIDTH_A), .READ_B(DATA_WIDTH_B), .WRITE_B(DATA_WIDTH_B)
    ) ram (
        .clock(CLKA | CLKB), .enable_a(CEA), .enable_b(CEB), .reset_a(RSTA), .reset_b(RSTB),
        .address_a({1'b0, ADA}), .strobes_a(strobes(WEA && !RSTA, ADA, DATA_WIDTH_A)), .in_a({36'd0, DIB, DIA}),
        .address_b({1'b0, ADB}), .strobes_b(strobes(WEB && !RSTB, ADB, DATA_WIDTH_B)), .in_b({54'd0, DIB}),
        .out_a(out_a), .out_b(out_b)
    );
endmodule

module pfgen_EHXPLLL(input CLKI, output CLKOP, LOCK);
    pfgen_pll pll(CLKI, CLKOP, LOCK);
endmodule

module pfgen_OSCG(output OSC);
    assign OSC = pfgen_bench.clock;
endmodule

// The global reset only puts registers back as the bitstream left them, which is how a simulation starts.
module pfgen_SGSR(input CLK);
endmodule

// Yosys's model of a pin tests for floating inputs, which Verilator cannot.
module pfgen_TRELLIS_IO #(parameter [47:0] DIR = "INPUT") (inout B, input I, T, output O);
    assign O = B;
    if (DIR != "INPUT") assign B = T ? 1'bz : I;
endmodule
