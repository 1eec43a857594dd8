"""The width adapter alone, on packets and frames of any length, against bytes laid out by hand."""

import random

import pytest
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgen.core.input_packet import with_filter
from pfgen.core.streams import SHORT_FLAG, STREAM_BYTES, Streams
from pfgen.formats.fixed_point import Format, Packet
from pfgen.graph.frame_shape import FrameShape
from pfgen.hdl.streams.adapter import StreamAdapter


def packet_of(length, last_field):
    """`length` bytes, the last of which is a field of one bit."""
    return Packet.of({"body": Format(8 * length - 8, signed=False), last_field: Format(1, signed=False)})


def streams_of(size, input_bytes, output_bytes, frame=None, elements=0, filters=1):
    shape = frame and FrameShape("frame", 1, frame[0], frame[1], 0, 255, 8)
    packets = packet_of(input_bytes, "present"), packet_of(output_bytes, "flags")
    return Streams(*(with_filter(packet, filters) for packet in packets), shape, size, elements, filters)


def payload_of(transfer):
    return {name: value for name, value in transfer._asdict().items() if value}


def exchange(streams, transfers, estimates, chance):
    """Play a filter that gives `estimates`, with stalls all round. Returns the steps that it got, and the output."""
    adapter = StreamAdapter(streams)
    steps, output, owed = [[]], [], []
    to_send, to_give = list(transfers), list(estimates)

    async def testbench(ctx):
        i, o, offering = adapter.i, adapter.o, False
        for _ in range(5000):
            offering = bool(to_send) and (offering or chance.random() < 0.7)
            ctx.set(i.valid, offering)
            ctx.set(i.payload, payload_of(to_send[0]) if offering else {"data": chance.getrandbits(32), "last": 1})
            ctx.set(adapter.steps.ready, len(owed) < 2 and chance.random() < 0.7)
            ctx.set(adapter.estimates.valid, bool(owed))
            ctx.set(adapter.estimates.payload.data, owed[0] if owed else 0)
            ctx.set(o.ready, chance.random() < 0.7)
            sent, stepped, given, taken = (ctx.get(s.valid & s.ready) for s in (i, adapter.steps, adapter.estimates, o))
            step, word = ctx.get(adapter.steps.payload), ctx.get(o.payload)
            await ctx.tick()
            if sent:
                to_send.pop(0)
                offering = False
            if taken:
                output.append((word.data, word.keep, word.last, word.id if streams.id_width else 0))
            if given:
                owed.pop(0)
            if stepped and not step.last:
                steps[-1].append(
                    step.data % 256 ** (4 if len(steps[-1]) < streams.elements else streams.frame.channels)
                )
            elif stepped:
                steps[-1].append(step.data)
                steps.append([])
                owed.append(to_give.pop(0))
            if not (to_send or to_give or owed):
                return
        pytest.fail("The adapter hung")

    simulator = Simulator(adapter)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()
    return steps[:-1], output


@pytest.mark.parametrize("size", STREAM_BYTES)
@settings(max_examples=8)
@given(
    input_bytes=st.integers(4, 70),
    output_bytes=st.integers(2, 70),
    frame=st.none() | st.tuples(st.integers(1, 50), st.sampled_from([1, 3])),
    elements=st.just(0) | st.integers(25, 40),
    filters=st.sampled_from([1, 8, 512]),
    seed=st.integers(0, 1000),
)
def test_any_step_arrives_whole_and_its_estimate_leaves_whole(
    size, input_bytes, output_bytes, frame, elements, filters, seed
):
    streams, chance = streams_of(size, input_bytes, output_bytes, frame, elements, filters), random.Random(seed)
    steps, lasts = [], [True, False, False, True]
    for present in (1, 0, 1, chance.getrandbits(1)):
        pixels = [chance.getrandbits(8 * frame[1]) for _ in range(frame[0])] if frame and present else []
        fields = {"body": chance.getrandbits(600), "present": present, "filter": chance.randrange(filters)}
        steps.append([*(chance.getrandbits(32) for _ in range(elements)), *pixels, streams.input_packet.pack(fields)])
    estimates = [
        chance.getrandbits(8 * output_bytes - 7) | chance.randrange(filters) << 8 * output_bytes for _ in steps
    ]

    transfers = [t for step, last in zip(steps, lasts, strict=True) for t in streams.step_transfers(step, last)]
    wanted = [t for word, last in zip(estimates, lasts, strict=True) for t in streams.estimate_transfers(word, last)]
    assert exchange(streams, transfers, estimates, chance) == (steps, wanted)


def test_the_layout_of_a_step_with_a_colour_frame():
    streams = streams_of(4, 5, 6, frame=(2, 3))
    step = [0xA3A2A1, 0xB3B2B1, 0x01_04030201]
    assert streams.step_bytes(step).hex(" ", 4) == "01020304 01000000 a1a2a3b1 b2b30000"
    assert streams.stride(streams.sections[-1]) == 8
    assert streams.step_transfers(step)[-2:] == [(0xB1A3A2A1, 0b1111, False, 0), (0xB3B2, 0b0011, True, 0)]
    assert streams.step_transfers(step, last=False)[-1] == (0xB3B2, 0b1111, False, 0)
    assert streams.estimate_transfers(0x0105_04030201) == [(0x04030201, 0b1111, False, 0), (0x0105, 0b0011, True, 0)]


def test_elements_lie_between_the_fields_and_the_frame_and_the_filters_number_is_tid():
    streams = streams_of(8, 5, 6, frame=(2, 1), elements=3, filters=4)
    step = [0x800000E1, 0xE2, 0x800000E3, 0xA1, 0xB1, 0x03_01_04030201]
    assert streams.step_bytes(step).hex(" ", 8) == "0102030401000000 e1000080e2000000 e300008000000000 a1b1000000000000"
    assert {transfer.id for transfer in streams.step_transfers(step)} == {3}


@pytest.mark.parametrize(("frame", "elements"), [(None, 0), ((3, 3), 0), ((3, 3), 2)])
def test_a_step_cut_short_anywhere_is_flagged_and_the_next_is_whole(frame, elements):
    streams = streams_of(4, 10, 4, frame, elements, filters=2)
    step = [0x111111] * (elements + (frame[0] if frame else 0)) + [0x01_01_222222222222222222]
    whole = streams.step_transfers(step)
    cuts = [[*whole[:end], whole[end]._replace(last=True)] for end in range(len(whole) - 1)]
    cuts += [[*whole[:at], whole[at]._replace(keep=0b1110), *whole[at + 1 :]] for at in range(len(whole))]

    transfers = [transfer for cut in cuts for transfer in (*cut, *whole)]
    steps, output = exchange(streams, transfers, [0] * 2 * len(cuts), random.Random(0))
    assert output == [(SHORT_FLAG << 24, 0b1111, 1, 0), (0, 0b1111, 1, 0)] * len(cuts)
    assert steps[1::2] == [step] * len(cuts)
    assert steps[0] == [0] * elements + [0x01_00_000000000022222222]
