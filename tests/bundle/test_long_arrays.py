"""Long arrays on each way into a core."""

import numpy as np
import pytest

import pfgen as pf
from pfgen.core.streams import SHORT_FLAG
from pfgen.golden.analysis.bounds import check_programs
from pfgen.golden.analysis.encoding import EncodingCheck
from pfgen.golden.exact.control import GoldenControl
from pfgen.sim.benches.axi import check_actions
from pfgen.sim.core import vectors


class Beams(pf.Model):
    beams = pf.Parameter(1081)
    x = pf.State(0, 8)
    scan = pf.Observation(0, 8, count=beams)

    def start(self):
        return {"x": pf.Uniform(0, 8)}

    def move(self):
        return {}

    def observe(self):
        return {"scan": pf.LogLikelihood(self.scan.sum(lambda i, z: -abs(z - self.x) / 1024))}


class Blips(Beams):
    scan = pf.Detections(32, 0, 8)

    def observe(self):
        return {"scan": pf.LogLikelihood(self.scan.sum(lambda z: -abs(z - self.x) / 32))}


def test_each_element_is_a_word_of_its_own():
    design = pf.Design(Beams, particles=16, lanes=1, outputs="mean")
    *elements, fields = design.encode({"scan1": 2.0, "scan2": 9.0, "scan1080": 0.5})
    lsb = design.readings.formats["scan1"].lsb
    assert elements == [0, 2**31 + 2 / lsb, *[0] * 1078, 2**31 + 0.5 / lsb]
    assert (fields, design.encode({})[-1], design.streams.input_width) == (1, 0, 32)
    assert len(design.replace(stream_bytes=8).encode_bytes({})) == 8 + 4 * 1082


def test_a_short_array_and_released_detections_are_fields():
    for design in (pf.Design(Beams, parameters={"beams": 24}), pf.Design(Blips)):
        assert len(design.encode({})) == 1


def test_packets_of_the_wrong_length_are_flagged_and_harm_no_other(designs):
    design = designs["scanner"]
    *elements, fields = whole = design.encode({f"scan{beam}": beam % 8 for beam in range(1, 26)})
    wrong = [
        (fields,),
        (elements[0], fields),
        (*elements[:25], fields),
        (*elements, 1, fields),
        (*elements * 2, fields),
    ]
    recorder = vectors.Recorder(design)
    recorder.steps((*wrong, whole, (*elements, 0), wrong[0], whole))
    flags = [word >> design.output_packet["flags"].offset & SHORT_FLAG for word in recorder.actions[-1].estimates]
    assert flags == [SHORT_FLAG] * 5 + [0, 0, SHORT_FLAG, 0]
    recorder.send(recorder.golden.registers.step, wrong[2])
    recorder.read(*(register.address for register in recorder.golden.registers))
    check_actions(design, recorder.actions)

    # Missing elements are absent, further ones are dropped, and the array's own bit plays no part.
    def estimate(packet):
        return design.decode(GoldenControl(design).step_packet(packet))

    assert estimate(wrong[2]) == estimate((*elements[:25], 0, fields)) != estimate(whole)
    assert estimate(wrong[4]) == estimate((*elements, 0)) == estimate(whole) != estimate(wrong[0])


def test_verify_holds_elements_to_the_log_and_the_programs_to_float(designs, unusual_designs, monkeypatch):
    for design in (designs["scanner"], unusual_designs["crowd"]):
        rows = vectors.testbench_rows(design, 16)
        check_programs(design, rows)
        for row in rows:
            EncodingCheck(design).check(1, row)

    design, row = designs["scanner"], {"scan0": 1.0, "scan25": 2.0}
    first, *rest = design.encode(row)
    for fault, cause in ((1 << 31, "scan0 is present, but"), (4, "scan0 is 1, but")):
        monkeypatch.setattr(pf.Design, "encode", lambda *_, fault=fault: (first ^ fault, *rest))
        with pytest.raises(pf.CheckFailed, match=cause):
            EncodingCheck(design).check(1, row)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"stream_bytes": 8}, {"filters": 2}, {"filters": 3, "stream_bytes": 4}], ids=str
)
def test_every_part_of_a_packet_at_once(unusual_designs, options):
    design = unusual_designs["crowd"].replace(**options)
    assert pf.verify(design, steps=12, simulator="icarus").mismatches == 0
    check_actions(design, vectors.testbench_actions(design)[:400])


@pytest.mark.slow
@pytest.mark.parametrize("stream_bytes", [None, 16])
def test_the_stated_clocks_are_true_where_1081_beams_set_the_pace(stream_bytes):
    design = pf.Design(Beams, particles=16, lanes=1, outputs="mean", terms=23, stream_bytes=stream_bytes)
    scans = np.random.default_rng(0).uniform(0, 9, (1081, 4))
    result = pf.verify(design, {f"scan{beam}": ranges for beam, ranges in enumerate(scans)})
    assert (result.mismatches, result.cycles_per_step) == (0, 1081 + (4 if stream_bytes else 2))
