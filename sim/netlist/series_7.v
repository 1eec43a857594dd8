// The 7-series cells that Yosys's library leaves empty, in the modes that a core uses.
`include "block_ram.v"

// Either size of block RAM, by the bytes that one port has pins for. The ninth bits have pins and contents of their own.
module pfgen_series_7_ram #(
    parameter PINS = 2,
    parameter [8192*PINS-1:0] DATA = 0,
    parameter [1024*PINS-1:0] NINTHS = 0,
    parameter READ_A = 0, READ_B = 0, WRITE_A = 0, WRITE_B = 0,
    parameter [87:0] MODE_A = "", MODE_B = "",
    parameter [35:0] FIRST_A = 0, FIRST_B = 0, RESET_A = 0, RESET_B = 0
) (
    input clock, enable_a, enable_b, reset_a, reset_b,
    input [14:0] address_a, address_b,
    input [7:0] strobes_a, strobes_b,
    input [8*PINS-1:0] data_in_a, data_in_b,
    input [PINS-1:0] ninths_in_a, ninths_in_b,
    output [8*PINS-1:0] data_out_a, data_out_b,
    output [PINS-1:0] ninths_out_a, ninths_out_b
);
    localparam PORT = 9 * PINS;

    function [55:0] mode(input [87:0] name);
        mode = name == "NO_CHANGE" ? "NOTHING" : name == "WRITE_FIRST" ? "NEW" : "OLD";
    endfunction

    // An output register's value has its ninth bits above all its data bits.
    function [PORT-1:0] word(input [35:0] value, input integer width);
        integer count, k;
        begin
            count = (width > PORT ? PORT : width) / 9;
            word = value;
            for (k = 0; k < count; k = k + 1) word[9*k +: 9] = {value[8*count + k], value[8*k +: 8]};
        end
    endfunction

    // A word of twice a port's width takes the pins of both.
    wire [PORT-1:0] in_a, in_b;
    wire [71:0] read_a, read_b;
    wire [PORT-1:0] out_a = read_a[PORT-1:0], out_b = READ_A > PORT ? read_a[PORT +: PORT] : read_b[PORT-1:0];
    wire [71:0] written_a = in_a, written_b = WRITE_B > PORT ? {in_b, in_a} : in_b;
    genvar k;
    for (k = 0; k < PINS; k = k + 1) begin : each_byte
        assign in_a[9*k +: 9] = {ninths_in_a[k], data_in_a[8*k +: 8]};
        assign in_b[9*k +: 9] = {ninths_in_b[k], data_in_b[8*k +: 8]};
        assign {ninths_out_a[k], data_out_a[8*k +: 8]} = out_a[9*k +: 9];
        assign {ninths_out_b[k], data_out_b[8*k +: 8]} = out_b[9*k +: 9];
    end

    pfgen_block_ram #(
        .BYTES(1024 * PINS), .CONTENTS(DATA), .STRIDE(16), .NINTHS(NINTHS), .MODE_A(mode(MODE_A)), .MODE_B(mode(MODE_B)),
        .READ_A(READ_A), .READ_B(READ_B), .WRITE_A(WRITE_A), .WRITE_B(WRITE_B),
        .FIRST_A({word(FIRST_B, READ_A), word(FIRST_A, READ_A)}), .FIRST_B(word(FIRST_B, READ_B)),
        .RESET_A({word(RESET_B, READ_A), word(RESET_A, READ_A)}), .RESET_B(word(RESET_B, READ_B))
    ) ram (
        clock, enable_a, enable_b, enable_a && reset_a, enable_b && reset_b, address_a, address_b, strobes_a, strobes_b,
        written_a, written_b, read_a, read_b
    );
endmodule

module pfgen_RAMB18E1 #(
    parameter INIT = 0, INITP = 0, INIT_A = 0, INIT_B = 0, SRVAL_A = 0, SRVAL_B = 0,
    parameter READ_WIDTH_A = 0, READ_WIDTH_B = 0, WRITE_WIDTH_A = 0, WRITE_WIDTH_B = 0,
    parameter WRITE_MODE_A = "WRITE_FIRST", WRITE_MODE_B = "WRITE_FIRST"
) (
    input CLKARDCLK, CLKBWRCLK, ENARDEN, ENBWREN, RSTRAMARSTRAM, RSTRAMB,
    input [13:0] ADDRARDADDR, ADDRBWRADDR,
    input [1:0] WEA, DIPADIP, DIPBDIP,
    input [3:0] WEBWE,
    input [15:0] DIADI, DIBDI,
    output [15:0] DOADO, DOBDO,
    output [1:0] DOPADOP, DOPBDOP
);
    pfgen_series_7_ram #(
        2, INIT, INITP, READ_WIDTH_A, READ_WIDTH_B, WRITE_WIDTH_A, WRITE_WIDTH_B, WRITE_MODE_A, WRITE_MODE_B,
        INIT_A, INIT_B, SRVAL_A, SRVAL_B
    ) ram (
        CLKARDCLK | CLKBWRCLK, ENARDEN, ENBWREN, RSTRAMARSTRAM, RSTRAMB, {1'b0, ADDRARDADDR}, {1'b0, ADDRBWRADDR},
        {6'd0, WEA}, {4'd0, WEBWE}, DIADI, DIBDI, DIPADIP, DIPBDIP, DOADO, DOBDO, DOPADOP, DOPBDOP
    );
endmodule

// Two of these can form a memory one bit wide, whose top address bit chooses between them.
module pfgen_RAMB36E1 #(
    parameter INIT = 0, INITP = 0, INIT_A = 0, INIT_B = 0, SRVAL_A = 0, SRVAL_B = 0,
    parameter READ_WIDTH_A = 0, READ_WIDTH_B = 0, WRITE_WIDTH_A = 0, WRITE_WIDTH_B = 0,
    parameter WRITE_MODE_A = "WRITE_FIRST", WRITE_MODE_B = "WRITE_FIRST",
    parameter [39:0] RAM_EXTENSION_A = "NONE"
) (
    input CLKARDCLK, CLKBWRCLK, ENARDEN, ENBWREN, RSTRAMARSTRAM, RSTRAMB, CASCADEINA, CASCADEINB,
    input [15:0] ADDRARDADDR, ADDRBWRADDR,
    input [3:0] WEA, DIPADIP, DIPBDIP,
    input [7:0] WEBWE,
    input [31:0] DIADI, DIBDI,
    output [31:0] DOADO, DOBDO,
    output [3:0] DOPADOP, DOPBDOP,
    output CASCADEOUTA, CASCADEOUTB
);
    wire is_mine_a = RAM_EXTENSION_A == "NONE" || ADDRARDADDR[15] == (RAM_EXTENSION_A == "UPPER");
    wire is_mine_b = RAM_EXTENSION_A == "NONE" || ADDRBWRADDR[15] == (RAM_EXTENSION_A == "UPPER");
    reg was_mine_a = 1, was_mine_b = 1;
    always @(posedge CLKARDCLK) if (ENARDEN) was_mine_a <= is_mine_a;
    always @(posedge CLKBWRCLK) if (ENBWREN) was_mine_b <= is_mine_b;

    wire [31:0] own_a, own_b;
    assign {CASCADEOUTA, CASCADEOUTB} = {own_a[0], own_b[0]};
    assign DOADO = was_mine_a ? own_a : CASCADEINA;
    assign DOBDO = was_mine_b ? own_b : CASCADEINB;
    pfgen_series_7_ram #(
        4, INIT, INITP, READ_WIDTH_A, READ_WIDTH_B, WRITE_WIDTH_A, WRITE_WIDTH_B, WRITE_MODE_A, WRITE_MODE_B,
        INIT_A, INIT_B, SRVAL_A, SRVAL_B
    ) ram (
        CLKARDCLK | CLKBWRCLK, ENARDEN, ENBWREN, RSTRAMARSTRAM, RSTRAMB, ADDRARDADDR[14:0], ADDRBWRADDR[14:0],
        is_mine_a ? {4'd0, WEA} : 8'd0, is_mine_b ? WEBWE : 8'd0, DIADI, DIBDI, DIPADIP, DIPBDIP,
        own_a, own_b, DOPADOP, DOPBDOP
    );
endmodule
