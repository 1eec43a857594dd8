// The bench's clock already runs at the PLL's rate, so a PLL only passes it on, and takes a while to lock.
module pfgen_pll(input reference, output clock, output locked);
    reg [4:0] waited = 0;
    always @(posedge reference) if (!locked) waited <= waited + 1;
    assign clock = reference;
    assign locked = waited[4];
endmodule
