// Clocks the SoC, and prints what its UART sends, up to a full stop.

`timescale 1ns / 1ps

module bench;
    localparam MOST_CLOCKS = 5_000_000;

    reg clock = 0;
    integer clocks = 0;
    wire valid;
    wire [7:0] character;

    soc soc (
        .sys_clk(clock),
        .serial_source_valid(valid), .serial_source_ready(1'b1), .serial_source_data(character),
        .serial_sink_valid(1'b0), .serial_sink_ready(), .serial_sink_data(8'd0)
    );

    always #5 clock = !clock;

    always @(posedge clock) begin
        clocks <= clocks + 1;
        if (valid) $write("%c", character);
        if ((valid && character == ".") || clocks == MOST_CLOCKS) begin
            $display("\n%0d clocks", clocks);
            $finish;
        end
    end
endmodule
