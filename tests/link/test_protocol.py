import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfgen as pf
from pfgen.link.protocol import END, ESCAPE, ESCAPED, Frame, FrameReader, Protocol, Request

BYTES = st.sampled_from([*ESCAPED, *ESCAPED.values()]) | st.integers(0, 255)
FRAMES = st.builds(Frame, BYTES, BYTES, st.integers(0, 2**32 - 1), st.lists(BYTES, max_size=12).map(bytes))


def test_the_bytes_on_the_wire_are_those_in_the_manual():
    frame = Frame(Request.STEP, 7, 0x12345678, bytes([END, ESCAPE, 0, 1]))
    assert frame.encode().hex(" ") == "c0 02 07 78 56 34 12 db dc db dd 00 01 32 06 f3 b9 c0"


@given(st.lists(FRAMES, max_size=4), st.binary(max_size=20), st.integers(1, 9))
def test_frames_are_found_after_noise_and_in_any_pieces(frames, noise, size):
    stream, reader = noise + b"".join(frame.encode() for frame in frames), FrameReader()
    assert [found for at in range(0, len(stream), size) for found in reader.feed(stream[at : at + size])] == frames


@settings(max_examples=15)
@given(FRAMES, st.integers(1, 255))
def test_no_lost_or_changed_byte_passes(frame, flip):
    wire = frame.encode()
    for at in range(1, len(wire)):
        for replacement in (b"", bytes([wire[at] ^ flip])):
            assert FrameReader().feed(wire[:at] + replacement + wire[at + 1 :]) in ([], [frame])
    assert FrameReader().feed(wire[:1] + wire[2:]) == []


def test_every_option_changes_the_design_hash():
    design = pf.Design("growth", particles=16, lanes=1)
    changes = [{}, {"seed": 1}, {"particles": 32}, {"bits": 12}, {"outputs": "mean"}, {"parameters": {"q": 5}}]
    assert len({Protocol(design.replace(**change)).design_hash for change in changes}) == len(changes)


@pytest.mark.parametrize(
    ("model", "options", "released"),
    [
        ("growth", {"lanes": 1, "particles": 256, "bits": 9, "outputs": "mean"}, 0x280D6E12),
        ("growth", {}, 0x0373615B),
        ("constant_velocity", {"scheme": "iimh"}, 0x8135A0BC),
        ("range_odometry", {}, 0xE00331BD),
        ("colour_tracker", {}, 0x0D56F9DF),
        ("bearings", {"scheme": "disturbance"}, 0xC273D681),
    ],
)
def test_a_released_bitstream_is_still_recognised(model, options, released):
    assert Protocol(pf.Design(model, **options)).design_hash == released
