"""`pfgen run --port` against the emulated board, behind pseudo-terminals that these tests open."""

import contextlib
import itertools
import json
import random
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.link.host import open_link
from pfgen.link.protocol import END, Frame, FrameReader, Protocol, Reply, Request
from pfgen.sim.board.emulated_board import open_board
from pfgen.sim.board.terminal import open_terminal
from pfgen.synth.devices.boards import BOARDS

OPTIONS = "--particles 16 --lanes 1 --bits 12 --outputs mean,likelihood"
DESIGN = pf.Design("growth", particles=16, lanes=1, bits=12, outputs="mean,likelihood")
PROTOCOL = Protocol(DESIGN)
PATIENT = "--timeout 60"


@pytest.fixture(scope="module")
def board():
    with open_board(DESIGN, BOARDS["icebreaker"].divisor) as device:
        yield device


@pytest.fixture
def run(cli):
    """Runs a log of `steps` rows through a device, into board.csv; golden.csv has what is expected."""

    def call(device, words=PATIENT, steps=10):
        pf.sample(DESIGN, steps, output="log.csv")
        pf.run(DESIGN, "log.csv", output="golden.csv")
        with open_terminal(device) as terminal:
            return cli(f"run growth log.csv {OPTIONS} -o board.csv {words} --port", terminal.port)

    return call


def lines(name):
    return Path(name).read_text().splitlines()


def ask(device, kind, sequence, payload=b"", design_hash=PROTOCOL.design_hash):
    (reply,) = FrameReader().feed(device(Frame(kind, sequence, design_hash, payload).encode()))
    assert reply.sequence == sequence
    return reply


def noisy(device, rate, faults):
    """A cable that drops, corrupts and adds bytes in both directions, and counts them in `faults`."""
    chance = random.Random(0)

    def damage(sent, direction):
        for byte in sent:
            fault = chance.choice(["dropped", "corrupted", "added"]) if chance.random() < rate else None
            faults[direction, fault] += 1
            wrong = byte ^ chance.randrange(1, 256)
            yield from {None: [byte], "dropped": [], "corrupted": [wrong], "added": [wrong, byte]}[fault]

    return lambda sent: bytes(damage(device(bytes(damage(sent, "out"))), "back"))


def from_step(step, before, after):
    """A device that is `before` until it has answered the steps ahead of `step`, and `after` from then on."""
    reader, sequences = FrameReader(), set()

    def device(sent):
        sequences.update(frame.sequence for frame in reader.feed(sent) if frame.kind == Request.STEP)
        return (before if len(sequences) < step else after)(sent)

    return device


def test_200_steps_over_a_noisy_cable_equal_golden(run, board):
    faults = Counter()
    outcome = run(noisy(board, 0.008, faults), f"{PATIENT} --json", steps=200)
    assert (outcome.status, outcome.json["engine"], outcome.json["steps"]) == (0, "board", 200)
    assert lines("board.csv") == lines("golden.csv")
    assert min(faults[kind] for kind in itertools.product(["out", "back"], ["dropped", "corrupted", "added"])) >= 3


def test_a_repeat_gets_the_same_estimate_and_nothing_refused_runs(board):
    golden = GoldenFilter(DESIGN)
    assert ask(board, Request.RESTART, 253).kind == Reply.DONE
    # The sequence numbers wrap, and the readings hold bytes that need escapes.
    for sequence, reading in [(254, 0xC0), (255, 0xDB), (0, 0xDCDB), (1, 0x0100)]:
        word = DESIGN.input_packet.pack({"y": reading, "present": 1})
        ((_, payload),) = PROTOCOL.requests([word])
        assert ask(board, Request.STEP, (sequence + 1) % 256, payload).kind == Reply.OUT_OF_SEQUENCE
        assert ask(board, Request.STEP, sequence, payload, design_hash=1).kind == Reply.WRONG_DESIGN
        for kind, wrong in [(Request.STEP, payload[1:]), (Request.STEP, payload * 40), (Request.ROW, payload)]:
            assert ask(board, kind, sequence, wrong).kind == Reply.MALFORMED
        assert board(bytes([END, 0, 0, 0, 0, END])) == b"", "The checksum of nothing is no request."
        expected = golden.step_packet([word]).to_bytes(PROTOCOL.estimate_bytes, "little")
        for _ in range(2):
            assert ask(board, Request.STEP, sequence, payload) == (
                Reply.ESTIMATE,
                sequence,
                PROTOCOL.design_hash,
                expected,
            )


def test_another_design_is_named(run, board):
    outcome = run(board, f"{PATIENT} --seed 1")
    assert outcome.status == 2
    assert f"holds another design: its hash is {PROTOCOL.design_hash:08x}" in outcome.err
    assert not Path("board.csv").exists()


def test_a_board_that_falls_silent_leaves_the_estimates_so_far(run, board):
    outcome = run(from_step(4, board, lambda sent: b""), "--timeout 3")
    assert outcome.status == 1
    assert "did not answer at step 4 within 3 s." in outcome.err
    assert "board.partial.csv" in outcome.err
    assert lines("board.partial.csv") == lines("golden.csv")[:4]
    assert not Path("board.csv").exists()


def test_a_board_that_was_reset_is_not_believed(run, board):
    with open_board(DESIGN, BOARDS["icebreaker"].divisor) as just_loaded:
        outcome = run(from_step(3, board, just_loaded))
    assert outcome.status == 1
    assert "has lost its place at step 3" in outcome.err
    assert lines("board.partial.csv") == lines("golden.csv")[:3]


def test_a_port_that_only_echoes_is_no_board(run):
    outcome = run(lambda sent: sent, "--timeout 0.5")
    assert outcome.status == 1
    assert "no reply was among them" in outcome.err


def test_a_port_in_use_is_refused_and_one_that_goes_away_is_named(board):
    with contextlib.ExitStack() as plugged:
        port = plugged.enter_context(open_terminal(board)).port
        with open_link(port, PROTOCOL, 60) as link:
            with pytest.raises(pf.PfgenError, match="Another program is using it"):
                pf.run(DESIGN, {"y": [1.0]}, port=port)
            plugged.close()
            with pytest.raises(pf.CheckFailed, match="was cut off at step 1"):
                link.step(DESIGN.encode({"y": 1.0}))


def test_the_emulator_serves_run_after_run_until_interrupted():
    log = pf.sample(DESIGN, 5).log
    command = [sys.executable, "-m", "pfgen", "board", "growth", *OPTIONS.split(), "--emulate", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as emulator:
        try:
            port = json.loads("".join(itertools.takewhile(lambda line: line != "}\n", emulator.stdout)) + "}")["port"]
            means = [pf.run(DESIGN, log, port=port, timeout=60).estimates["x"].tolist() for _ in range(2)]
        finally:
            emulator.send_signal(signal.SIGINT)
    assert means == [pf.run(DESIGN, log).estimates["x"].tolist()] * 2
    assert emulator.returncode == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("board growth", "Give --board NAME and -o DIR"),
        ("board growth --board ulx3 -o out", "Did you mean 'ulx3s'?"),
        ("board growth --emulate -o out", "--emulate writes no files"),
        ("board growth --board ulx3s -o out --control cpu", "Use --control axi-lite"),
        ("run growth log.csv --port absent", "Cannot open the port absent: No such file"),
        ("run growth log.csv --port log.csv", "Give a serial port"),
        ("run growth log.csv --port absent --engine float", "the board is the engine"),
        ("run growth log.csv --port absent --timeout nan", "--timeout must be"),
    ],
)
def test_bad_input_is_explained(cli, line, message):
    Path("log.csv").write_text("y\n1\n")
    outcome = cli(line)
    assert outcome.status == 2
    assert message in outcome.err
    assert not Path("out").exists()


def test_list_gives_the_boards(cli):
    assert cli("list --json").json["boards"]["icebreaker"]["target"] == "ice40-up5k"
