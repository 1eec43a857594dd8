"""Registers through the serial link of the emulated board."""

import pytest

import pfgen as pf
from pfgen.golden.exact.control import GoldenControl
from pfgen.link.protocol import ACCESS, Frame, FrameReader, Protocol, Reply, Request
from pfgen.sim.board.emulated_board import open_board
from pfgen.sim.board.terminal import open_terminal


class Drift(pf.Model):
    x = pf.State(-8, 8)
    y = pf.Observation(-16, 16)
    push = pf.Parameter(0.5, tunable=(-2, 2))

    def start(self):
        return {"x": pf.Uniform(self.push, self.push + 1)}

    def move(self):
        return {"x": pf.Uniform(self.x + self.push, self.x + self.push + 0.5)}

    def observe(self):
        return {"y": pf.Normal(self.x, 2)}


DESIGN = pf.Design(Drift, particles=16, lanes=1, outputs="mean", control="axi-lite")


@pytest.fixture(scope="module")
def device():
    with open_board(DESIGN, 5.4, "icarus") as board:
        yield board


@pytest.fixture
def port(device):
    with open_terminal(device) as terminal:
        yield terminal.port


def test_a_parameter_is_tuned_between_steps(port):
    golden = GoldenControl(DESIGN)
    push = golden.registers.parameters["push"]

    def expected():
        return DESIGN.decode(golden.step_packet(DESIGN.encode({"y": 1.0})))

    with pf.connect(DESIGN, port, timeout=60) as board:
        assert board.step({"y": 1.0}) == expected()
        board.tune(push=-1.25)
        golden.write(push.address, push.format.encode(-1.25) % 2**32, 0xF)
        assert board.step({"y": 1.0}) == expected()
        assert (board.read("STEPS"), board.read("PARAMETER_PUSH")) == (2, push.format.encode(-1.25))
        for mistake, message in [
            (lambda: board.tune(push=3), "from -2 to 2"),
            (lambda: board.tune(posh=1), "Did you mean 'push'"),
            (lambda: board.write("STEPS", 1), "refused to write STEPS"),
            (lambda: board.write("CONTROL", 1), "PAUSE"),
        ]:
            with pytest.raises(pf.PfgenError, match=message):
                mistake()


def test_one_bitstream_serves_any_value_of_a_tunable_parameter(port):
    other, log = DESIGN.replace(parameters={"push": -1.5}), {"y": [-2.0, -3.0]}
    means = pf.run(other, log, port=port, timeout=60).estimates["x"].tolist()
    assert means == pf.run(other, log).estimates["x"].tolist() != pf.run(DESIGN, log).estimates["x"].tolist()


def test_a_repeated_read_gets_the_same_answer(device):
    protocol = Protocol(DESIGN)
    access = ACCESS.pack({"address": 0, "word": 0}).to_bytes(6, "little")
    requests = [(Request.RESTART, 0, b""), *[(Request.READ, 1, access)] * 2, (Request.WRITE, 1, access)]
    wire = (Frame(kind, number, protocol.design_hash, payload).encode() for kind, number, payload in requests)
    replies = [(reply.kind, reply.payload) for reply in FrameReader().feed(b"".join(map(device, wire)))]
    assert replies[1:] == [(Reply.REGISTER, b"\x00\x01GFP")] * 2 + [(Reply.OUT_OF_SEQUENCE, b"")]
