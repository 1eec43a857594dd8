// A block RAM of 9-bit bytes with two ports on one clock, as the ECP5 and the 7 series have.
// An address counts data bits: the ninth bit of a byte is seen only by words of 9 bits or more.
// A width of 0 is a side that is not used. A port that reads what the other writes gets the old word.
module pfgen_block_ram #(
    parameter BYTES = 2048,
    // Each pair of bytes takes STRIDE bits of CONTENTS. If that is 16, their ninth bits are in NINTHS.
    parameter STRIDE = 16,
    parameter [STRIDE*BYTES/2-1:0] CONTENTS = 0,
    parameter [BYTES-1:0] NINTHS = 0,
    parameter READ_A = 0, WRITE_A = 0, READ_B = 0, WRITE_B = 0,
    // What a port reads as it writes: "OLD", "NEW" or "NOTHING".
    parameter [55:0] MODE_A = "OLD", MODE_B = "OLD",
    parameter [71:0] FIRST_A = 0, FIRST_B = 0, RESET_A = 0, RESET_B = 0
) (
    input clock, enable_a, enable_b, reset_a, reset_b,
    input [14:0] address_a, address_b,
    input [7:0] strobes_a, strobes_b,
    input [71:0] in_a, in_b,
    output reg [71:0] out_a, out_b
);
    reg [8:0] bytes [0:BYTES-1];
    reg [STRIDE*BYTES/2-1:0] contents;
    reg [BYTES-1:0] ninths;
    integer index;
    initial begin
        contents = CONTENTS;
        ninths = NINTHS;
        for (index = 0; index < BYTES; index = index + 1)
            if (STRIDE == 16) bytes[index] = {ninths[index], contents[8*index +: 8]};
            else bytes[index] = contents[STRIDE*(index/2) + 9*(index%2) +: 9];
        out_a = FIRST_A;
        out_b = FIRST_B;
    end

    function integer first_byte(input [14:0] address, input integer width);
        first_byte = (address / 8) & (BYTES - 1) & ~(width < 9 ? 0 : width / 9 - 1);
    endfunction

    function integer first_bit(input [14:0] address, input integer width);
        first_bit = address[2:0] & ~(width - 1);
    endfunction

    function [71:0] word_at(input [14:0] address, input integer width);
        integer k;
        begin
            word_at = 0;
            if (width < 9) word_at = (bytes[first_byte(address, width)] >> first_bit(address, width)) & ((1 << width) - 1);
            for (k = 0; k < width / 9; k = k + 1) word_at[9*k +: 9] = bytes[first_byte(address, width) + k];
        end
    endfunction

    // It takes effect at once, so the order of the calls below says what each port reads.
    task write(input [14:0] address, input integer width, input [7:0] strobes, input [71:0] word);
        integer k;
        begin
            if (width < 9 && strobes[0])
                for (k = 0; k < width; k = k + 1) bytes[first_byte(address, width)][first_bit(address, width) + k] = word[k];
            for (k = 0; k < width / 9; k = k + 1)
                if (strobes[k]) bytes[first_byte(address, width) + k] = word[9*k +: 9];
        end
    endtask

    wire writes_a = enable_a && WRITE_A != 0 && strobes_a != 0;
    wire writes_b = enable_b && WRITE_B != 0 && strobes_b != 0;

    always @(posedge clock) begin
        if (enable_a && (!writes_a || MODE_A == "OLD")) out_a <= word_at(address_a, READ_A);
        if (enable_b && (!writes_b || MODE_B == "OLD")) out_b <= word_at(address_b, READ_B);
        if (writes_a) write(address_a, WRITE_A, strobes_a, in_a);
        if (writes_b) write(address_b, WRITE_B, strobes_b, in_b);
        if (writes_a && MODE_A == "NEW") out_a <= word_at(address_a, READ_A);
        if (writes_b && MODE_B == "NEW") out_b <= word_at(address_b, READ_B);
        if (reset_a) out_a <= RESET_A;
        if (reset_b) out_b <= RESET_B;
    end
endmodule
