// Behaviour for the two ECP5 cells that Yosys's simulation library leaves empty, in the modes that a core uses.
// The test joins each numbered pin, such as ADA0 to ADA13, into a vector.

module ecp5_multiplier #(
    parameter REG_INPUTA_CLK = "NONE", REG_INPUTB_CLK = "NONE", REG_OUTPUT_CLK = "NONE"
) (
    input CLK, CE, RST,
    input [17:0] A, B, C,
    input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
    output [35:0] P
);
    reg [17:0] held_a = 0, held_b = 0;
    reg [35:0] held_product = 0;
    wire [17:0] a = REG_INPUTA_CLK == "CLK0" ? held_a : A;
    wire [17:0] b = REG_INPUTB_CLK == "CLK0" ? held_b : B;
    wire [35:0] product = {{18{SIGNEDA & a[17]}}, a} * {{18{SIGNEDB & b[17]}}, b};
    assign P = REG_OUTPUT_CLK == "CLK0" ? held_product : product;

    always @(posedge CLK) if (CE) {held_a, held_b, held_product} <= RST ? 0 : {A, B, product};
endmodule

module ecp5_block_ram #(
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18,
    parameter [18431:0] CONTENTS = 0
) (
    input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB,
    input [2:0] CSA, CSB,
    input [13:0] ADA, ADB,
    input [17:0] DIA, DIB,
    output [17:0] DOA, DOB
);
    reg [18431:0] bits = CONTENTS;
    reg [35:0] read_a = 0, read_b = 0;
    assign {DOB, DOA} = DATA_WIDTH_B == 36 ? read_b : {read_b[17:0], read_a[17:0]};

    // An address counts data bits. Every ninth bit of the memory is only seen by words of 9 bits or more.
    function integer first_bit(input [13:0] address, input integer width);
        reg [13:0] aligned;
        begin
            aligned = address & ~(width - width / 9 - 1);
            first_bit = aligned + aligned / 8;
        end
    endfunction

    // In words of 18 and 36 bits, the address's low bits enable the bytes.
    task write(input [13:0] address, input integer width, input [35:0] word);
        integer i;
        for (i = 0; i < width; i = i + 1)
            if (width < 18 || address[i / 9]) bits[first_bit(address, width) + i] <= word[i];
    endtask

    always @(posedge CLKA) if (CEA) begin
        read_a <= RSTA ? 0 : bits[first_bit(ADA, DATA_WIDTH_A) +: DATA_WIDTH_A];
        if (WEA) write(ADA, DATA_WIDTH_A, {DIB, DIA});
    end

    always @(posedge CLKB) if (CEB) begin
        read_b <= RSTB ? 0 : bits[first_bit(ADB, DATA_WIDTH_B) +: DATA_WIDTH_B];
        if (WEB) write(ADB, DATA_WIDTH_B, DIB);
    end
endmodule
