"""The Verilog that surrounds a core in simulation.

It makes the clock, counts out stalls, times the steps and watches the handshakes, so that cocotb wakes only when a
word crosses a stream. Each of `offer` and `report` is one register, so that it changes all at once.
"""

from collections.abc import Sequence

from pfgen.core.streams import Streams
from pfgen.sim.core.drivers import CLOCK_NS, COUNT_BITS, MAX_IN_FLIGHT
from pfgen.sim.simulator.simulators import TOP

CORE = "pfgen_core"

_REGISTER_HANDSHAKES = ("awvalid", "wvalid", "arvalid", "bready", "rready")

_BENCH = """
module {top};
    reg clock = 0;
    always #{half_period} clock = !clock;

    reg resetn /* verilator public_flat_rw */ = 0;
    reg [{count}+{offered}+1:0] offer /* verilator public_flat_rw */ = 0;
    reg [{count}-1:0] pause /* verilator public_flat_rw */ = 0;
    reg [{outputs}+4:0] report /* verilator public_flat_rd */ = 0;
    reg [{count}-1:0] shortest_period /* verilator public_flat_rd */ = 0;
    reg [{count}-1:0] longest_period /* verilator public_flat_rd */ = 0;
    reg [{count}-1:0] longest_latency /* verilator public_flat_rd */ = 0;

    // `last` ends a step. Above its TDATA, `word` has TKEEP and TLAST if there is a TKEEP, then TID and `prompt`.
    wire [{offered}-1:0] word;
    wire [{count}-1:0] delay;
    wire last, offered;
    assign {{word, delay, last, offered}} = offer;
    wire taken = report[0], delivered = report[1];

    reg [{count}-1:0] waited = 0, paused = 0;
    wire pending = offered != taken;
    wire s_valid = resetn && pending && waited >= delay;
    wire m_ready = resetn && paused >= pause;
    wire s_ready, m_valid, m_last;
    wire [{output_width}-1:0] m_data;
    wire [{keeps}-1:0] m_keep;
    wire [{id_width}-1:0] m_id;

    // The input is inverted while it is not valid, to catch a core that looks at it then.
    wire [{offered}-1:0] s_word = s_valid ? word : ~word;
    wire s_last = {tlast};
    {core} core(
        .aclk(clock), .aresetn(resetn),{other_ports}
        .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
        .s_axis_tdata(s_word[{input_width}-1:0]), .s_axis_tlast(s_last),
        .m_axis_tvalid(m_valid), .m_axis_tready(m_ready), .m_axis_tdata(m_data), .m_axis_tlast(m_last)
    );

    // An estimate is delivered with the last of its parts.
    reg [{count}-1:0] part = 0;
    reg [{data_bits}-1:0] parts = 0;
    wire [{data_bits}-1:0] all_parts = {{m_data, parts}} >> {output_width};
    wire [{outputs}-1:0] whole = all_parts{with_id};
    wire m_final = m_valid && part == {part_count} - 1;

    wire take = s_valid && s_ready, deliver = m_final && m_ready, accept = take && last;
    wire stalling = (pending && !s_valid) || (m_valid && !m_ready);
    reg [{count}-1:0] quiet = 0, since_accept = 0, age = 0, in_flight = 0;
    wire [{output_width}+{id_width}-1:0] m_word = {{m_id, m_data}};
    reg [{output_width}+{id_width}-1:0] held = 0;
    reg holding = 0, calm = 0, timing = 0;
    reg [{most_in_flight}-1:0] steps_last = 0;
    // Whether the step is to take the stated clocks: with several filters, some have to wait.
    wire prompt = {prompt};
    wire wanted_last = m_final && steps_last[in_flight - 1];
    wire [{keeps}-1:0] wanted_keep = wanted_last ? {keeps}'d{last_keep} : ~{keeps}'d0;
{period}
    // The numbers are places in drivers.FAULTS.
    wire [2:0] fault =
        (s_ready ^ m_valid) !== 1'b0 && (s_ready ^ m_valid) !== 1'b1 ? 1 :
        holding && (!m_valid || m_word !== held) ? 2 :
        m_valid && in_flight == 0 ? 3 :
        m_valid && (m_last !== wanted_last || ({has_keep} && m_keep !== wanted_keep)) ? 4 :
        quiet > {patience} ? 5 : 0;

    always @(posedge clock) begin
        if (!resetn) begin
            {{waited, paused, quiet, in_flight, part, holding, calm, timing}} <= 0;
        end else begin
            if (fault != 0) report[4:2] <= fault;
            else if (take || deliver)
                report <= {{deliver ? whole : report[{outputs}+4:5], report[4:2], delivered ^ deliver, taken ^ take}};
            waited <= take ? 0 : waited + pending;
            paused <= deliver ? 0 : paused + !m_ready;
            quiet <= take || deliver || stalling ? 0 : quiet + 1;
            in_flight <= in_flight + accept - deliver;
            holding <= m_valid && !m_ready;
            if (m_valid) held <= m_word;
            if (accept) steps_last <= {{steps_last, s_last}};
            if (m_valid && m_ready) begin
                part <= m_final ? 0 : part + 1;
                parts <= all_parts;
            end

            // A period counts only if the next input was always on offer and no output had to wait.
            since_accept <= accept ? 1 : since_accept + 1;
            calm <= accept || (calm && s_valid && !stalling);
            if (is_period) begin
                if (period > longest_period) longest_period <= period;
                if (period < shortest_period || shortest_period == 0) shortest_period <= period;
            end

            age <= age + (!m_valid || m_ready);
            if (timing && m_final) begin
                timing <= 0;
                if (age > longest_latency) longest_latency <= age;
            end
            if (accept && prompt && in_flight == 0) begin
                timing <= 1;
                age <= 1;
            end
        end
    end
endmodule
"""

_PERIOD_OF_INPUTS = """
    wire is_period = accept && calm;
    wire [{count}-1:0] period = since_accept;
"""
# A core of several filters takes a packet before it knows whether that must wait, so its period shows at its output.
_PERIOD_OF_OUTPUTS = """
    reg [{most_in_flight}-1:0] steps_paced = 0;
    reg was_prompt = 0;
    reg [{count}-1:0] period = 0, unsettled = 0;
    wire is_period = deliver && steps_paced[in_flight - 1] && unsettled == 0;
    always @(posedge clock) begin
        if (accept) {{steps_paced, was_prompt}} <= {{steps_paced, calm && prompt && was_prompt, prompt}};
        period <= deliver ? 1 : period + 1;
        unsettled <= !resetn ? 0 : m_valid && !m_ready ? {settling} : unsettled - (unsettled != 0);
    end
"""


def stream_bench(
    streams: Streams, patience: int, registers: bool = False, *, ahead: int = MAX_IN_FLIGHT, settling: int = 0
) -> str:
    """The bench for the module `CORE`, which has hung if it makes no transfer in `patience` clocks.

    If the core has a port for `registers`, it is left idle. It holds fewer than `ahead` steps. With several filters, a
    stalled output may disturb the period for `settling` clocks.
    """
    width, size, id_width = streams.input_width, streams.size, streams.id_width
    id_place, data_bits = _id_place(streams), streams.output_width * streams.output_transfers
    ports = [f".s_axi_{name}(1'b0)" for name in _REGISTER_HANDSHAKES if registers]
    if size:
        ports += [f".s_axis_tkeep(s_word[{width} +: {size}])", ".m_axis_tkeep(m_keep)"]
    if id_width:
        ports += [f".s_axis_tid(s_word[{id_place} +: {id_width}])", ".m_axis_tid(m_id)"]
    period = _PERIOD_OF_OUTPUTS if id_width else _PERIOD_OF_INPUTS
    return _BENCH.format(
        top=TOP,
        core=CORE,
        half_period=CLOCK_NS // 2,
        count=COUNT_BITS,
        most_in_flight=ahead,
        input_width=width,
        offered=id_place + id_width + bool(id_width),
        tlast=f"s_word[{width + size}]" if size else "s_valid ? last : !last",
        prompt=f"word[{id_place + id_width}]" if id_width else "1",
        period=period.format(count=COUNT_BITS, most_in_flight=ahead, settling=settling),
        output_width=streams.output_width,
        part_count=streams.output_transfers,
        data_bits=data_bits,
        outputs=max(data_bits, streams.output_packet.width),
        id_width=id_width or 1,
        with_id=f" | m_id << {8 * streams.output_bytes}" if id_width else "",
        has_keep=int(bool(size)),
        keeps=size or 1,
        last_keep=streams.last_keep(streams.output_bytes) if size else 1,
        patience=patience,
        other_ports="".join(f" {port}," for port in ports),
    )


def bench_words(streams: Streams, words: Sequence[int], last: bool, prompt: bool = True) -> Sequence[int]:
    """A step from `Design.encode`, as the bench's `word` takes it. `last` is its TLAST, where there is a choice."""
    above = prompt << _id_place(streams) + streams.id_width if streams.id_width else 0
    if not streams.size:
        return [*words[:-1], above | words[-1]]
    keep_place, last_place = streams.input_width, streams.input_width + streams.size
    return [
        above | t.id << _id_place(streams) | t.last << last_place | t.keep << keep_place | t.data
        for t in streams.step_transfers(words, last)
    ]


def _id_place(streams: Streams) -> int:
    return streams.input_width + (streams.size + 1 if streams.size else 0)
