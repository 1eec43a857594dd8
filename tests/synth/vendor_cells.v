// Just enough of the vendors' cells to simulate a project's pins, clock and reset.
module IBUF(input I, output O); assign O = I; endmodule
module BUFG(input I, output O); assign O = I; endmodule
module OBUFT(input I, T, output O); assign O = T ? 1'bz : I; endmodule

module FDPE #(parameter INIT = 1) (input C, CE, D, PRE, output reg Q = INIT);
    always @(posedge C, posedge PRE) if (PRE || CE) Q <= PRE || D;
endmodule

module STARTUPE2(output reg EOS = 0);
    initial #103 EOS = 1;
endmodule

module BUFGCTRL #(parameter SIM_DEVICE = "") (input I0, S0, CE0, IGNORE0, I1, S1, CE1, IGNORE1, output O);
    reg running = 0;
    always @(negedge I0) running <= S0 && CE0;
    assign O = I0 && running;
endmodule

module MMCME2_BASE #(parameter CLKIN1_PERIOD = 0, DIVCLK_DIVIDE = 0, CLKFBOUT_MULT_F = 0, CLKOUT0_DIVIDE_F = 0) (
    input CLKIN1, CLKFBIN, RST, PWRDWN, output CLKOUT0, CLKFBOUT, output reg LOCKED = 0
);
    assign {CLKOUT0, CLKFBOUT} = {2{CLKIN1}};
    always @(negedge CLKIN1) LOCKED <= $time > 500 && CLKFBIN !== 1'bz && !RST && !PWRDWN;
endmodule

module altiobuf_in #(parameter enable_bus_hold = "", number_of_channels = 1, use_differential_mode = "") (
    input datain, output dataout
);
    assign dataout = datain;
endmodule

module altiobuf_out #(parameter enable_bus_hold = "", number_of_channels = 1, use_differential_mode = "", use_oe = "") (
    input datain, oe, output dataout
);
    assign dataout = oe ? datain : 1'bz;
endmodule

module altera_std_synchronizer #(parameter depth = 2) (input clk, din, reset_n, output dout);
    reg [depth-1:0] stages = 0;
    always @(posedge clk, negedge reset_n) stages <= reset_n ? {stages, din} : 0;
    assign dout = stages[depth-1];
endmodule
