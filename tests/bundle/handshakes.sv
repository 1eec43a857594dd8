// What the core's streams must do from its reset on, whatever the other ends do.
//
// The core is cut open at the estimator: `word` is any value at all, so the proof covers every estimate and the
// arithmetic drops out. `made` is the estimator's valid, and `reading` is the register that the model computes from.
module handshakes (
    input clock,
    input s_valid, s_last, m_ready,
    input [`INPUT_BITS-1:0] s_data,
    input [`OUTPUT_BITS-1:0] word
);
    wire s_ready, m_valid, m_last, made;
    wire [`INPUT_BITS-1:0] reading;
    wire [`OUTPUT_BITS-1:0] m_data;

    dut core (
        .aclk(clock), .aresetn(1'b1),
        .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .s_axis_tdata(s_data), .s_axis_tlast(s_last),
        .m_axis_tvalid(m_valid), .m_axis_tready(m_ready), .m_axis_tdata(m_data), .m_axis_tlast(m_last),
        .word(word), .made(made), .reading(reading)
    );

    wire accepted = s_valid && s_ready, delivered = m_valid && m_ready;

    reg [`CLOCKS_TO_ESTIMATE:1] accepted_before = 0;
    reg [`INPUT_BITS-1:0] last_input;
    reg [`OUTPUT_BITS-1:0] oldest, newest, stalled_data;
    reg [1:0] owed = 0;
    reg any_input = 0, stalled = 0, overdue = 0;

    always @(posedge clock) begin
        accepted_before <= {accepted_before, accepted};
        if (accepted) {any_input, last_input} <= {1'b1, s_data};

        owed <= owed + made - delivered;
        if (delivered) oldest <= newest;
        if (made) newest <= word;
        if (made && owed == delivered) oldest <= word;

        stalled <= m_valid && !m_ready;
        stalled_data <= m_data;
        overdue <= owed != 0 && !m_valid;
    end

    always @* begin
        input_unchanged: assert (!any_input || reading == last_input);
        one_estimate_for_each_input: assert (made == accepted_before[`CLOCKS_TO_ESTIMATE]);
        none_lost: assert (owed != 3 && (m_valid || !overdue));
        none_repeated: assert (!m_valid || owed != 0);
        in_order_and_unchanged: assert (!m_valid || (m_data == oldest && m_last));
        steady_while_stalled: assert (!stalled || (m_valid && m_data == stalled_data));
    end
endmodule
