"""A model that takes images, on the emulated board: a row of pixels a request."""

import numpy as np

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.link.protocol import Frame, FrameReader, Protocol, Reply, Request
from pfgen.sim.board.emulated_board import open_board


class Camera(pf.Model):
    x = pf.State(0, 3)
    frame = pf.Frame(3, 2, colour=True)

    def start(self):
        return {"x": pf.Uniform(0, 3)}

    def move(self):
        return {}

    def observe(self):
        window = self.frame.window(self.x, 1, 1, 2)
        return {
            "frame": pf.LogLikelihood(window.sum(lambda p: (p.channels[0] + 2 * p.channels[1] - p.channels[2]) / 256))
        }


def test_rows_that_are_corrupted_or_repeated_reach_the_core_once():
    design = pf.Design(Camera, particles=16, lanes=1, bits=8, outputs="mean,likelihood")
    protocol, golden = Protocol(design), GoldenFilter(design)
    images = np.random.default_rng(0).integers(256, size=(2, 2, 3, 3))
    packets = [design.encode(values) for values in ({"frame": images[0]}, {}, {"frame": images[1]})]
    # The restart must also drop the half of an image that comes before it.
    requests = [(Request.RESTART, b""), next(protocol.requests(packets[-1])), (Request.RESTART, b"")]
    requests += [request for packet in packets for request in protocol.requests(packet)]
    estimates = []
    with open_board(design, 4, "icarus") as board:
        for sequence, (kind, payload) in enumerate(requests):
            wire = Frame(kind, sequence, protocol.design_hash, payload).encode()
            if sequence == 3:
                assert board(wire[:9] + bytes([wire[9] ^ 0x40]) + wire[10:]) == b""
                assert board(wire)
            (reply,) = FrameReader().feed(board(wire))
            if reply.kind != Reply.DONE:
                estimates.append(int.from_bytes(reply.payload, "little"))
    assert estimates == [golden.step_packet(packet) for packet in packets]
