"""The host's end of the link, through pyserial."""

import contextlib
import errno
import math
import os
import secrets
import time
from collections.abc import Callable, Iterator, Sequence

import serial

from pfgen.errors import CheckFailed, PfgenError
from pfgen.interface.registers import (
    WORD,
    Command,
    Register,
    RegisterMap,
    Response,
    Status,
    TableRegisters,
    TableStatus,
)
from pfgen.link.protocol import (
    ACCESS,
    ANSWER,
    BAUD,
    BITS_PER_BYTE,
    SEQUENCES,
    TABLE_BLOCK,
    Frame,
    FrameReader,
    Protocol,
    Reply,
    Request,
)
from pfgen.support import progress

_POLL_SECONDS = 0.005
_LEAST_WAIT_SECONDS = 0.03
"""A USB bridge may hold a short reply back for 16 ms."""
_LEAST_ATTEMPTS = 32
"""However slow replies have been, a request is sent about this often before the board counts as silent."""

_OPEN_REMEDIES = {
    errno.ENOENT: "Check the name, and that the board is plugged in.",
    errno.EACCES: "Check its permissions; on Linux, that often means joining the group dialout.",
    errno.EAGAIN: "Another program is using it; close that one.",
    errno.EBUSY: "Another program is using it; close that one.",
}


class Link:
    """Requests to a board, each repeated until it is answered, or until `timeout` seconds have passed."""

    def __init__(self, port: serial.Serial, protocol: Protocol, timeout: float) -> None:
        self._port = port
        self._protocol = protocol
        self._timeout = timeout
        self._reader = FrameReader()
        # Starting anywhere keeps a late reply to an earlier run from passing for ours.
        self._sequence = secrets.randbelow(SEQUENCES)
        self._wait = _LEAST_WAIT_SECONDS
        self._steps = 0
        self._noise = 0
        self._half_loaded = False

    def restart(self) -> None:
        """Put the filter back as it was when the bitstream was loaded, but with this design's parameters and tables."""
        self._steps = 0
        self._request(Request.RESTART)
        registers = self._protocol.registers
        if registers and (registers.parameters or registers.tables):
            self._await_start(registers)
            tables = registers.tables
            if tables and (self.read(tables.status) or self.read(tables.checksum) != tables.checksum.reset):
                self.load(tables, tables.load.words)
            for register in registers.parameters.values():
                self.write(register, register.reset)
            self.start_afresh(registers)

    def start_afresh(self, registers: RegisterMap) -> None:
        """Draw new starting particles, from the seed and the parameters that the registers hold."""
        self._steps = 0
        self.write(registers.command, Command.RESTART)
        self._await_start(registers)

    def load(self, tables: TableRegisters, words: Sequence[int]) -> None:
        """Rewrite the loadable tables. The link has one step at a time, so the core is idle unless it is starting."""
        key, *rest = words
        self._half_loaded = True
        self.write(tables.begin, key)
        self._await(lambda: self.read(tables.status) != TableStatus.LOADING)
        in_blocks = len(rest) - len(rest) % TABLE_BLOCK.words
        with progress.task("Loading tables") as update:
            for first in range(0, in_blocks, TABLE_BLOCK.words):
                self._request(Request.TABLE, TABLE_BLOCK.as_bytes(rest[first : first + TABLE_BLOCK.words]))
                update(first / in_blocks)
            for word in rest[in_blocks:]:
                self.write(tables.data, word)
        if self.read(tables.status):
            raise CheckFailed(f"{self._board} refused the tables. Load them again.")
        self._half_loaded = False

    def read(self, register: Register) -> int:
        return self._access(Request.READ, register, 0)

    def write(self, register: Register, code: int) -> None:
        self._access(Request.WRITE, register, WORD.wrap(code))

    def step(self, transfers: Sequence[int]) -> int:
        """Run one step, exactly once, and return its output packet."""
        if self._half_loaded:
            raise PfgenError(f"{self._board} takes no step, as a load of its tables was cut off. Load them again.")
        self._steps += 1
        replies = [self._request(kind, payload) for kind, payload in self._protocol.requests(transfers)]
        return int.from_bytes(replies[-1].payload, "little")

    def _access(self, kind: Request, register: Register, word: int) -> int:
        access = ACCESS.pack({"address": register.address, "word": word})
        reply = self._request(kind, access.to_bytes(ACCESS.width // 8, "little"))
        answer = ANSWER.unpack(int.from_bytes(reply.payload, "little"))
        if answer["response"] != Response.OKAY:
            raise PfgenError(f"{self._board} refused to {kind.name.lower()} {register.name}. See its datasheet.")
        return answer["word"]

    def _await_start(self, registers: RegisterMap) -> None:
        self._await(lambda: not self.read(registers.status) & Status.STARTING)

    def _await(self, started: Callable[[], bool]) -> None:
        deadline = time.monotonic() + self._timeout
        while not started():
            if time.monotonic() > deadline:
                raise CheckFailed(f"{self._board} did not start within {self._timeout:g} s. Give a longer --timeout.")

    @property
    def _board(self) -> str:
        return f"The board on {self._port.port}"

    @property
    def _when(self) -> str:
        return f" at step {self._steps:,}" if self._steps else ""

    def _request(self, kind: Request, payload: bytes = b"") -> Frame:
        self._sequence = (self._sequence + 1) % SEQUENCES
        try:
            reply = self._repeat(Frame(kind, self._sequence, self._protocol.design_hash, payload))
        except OSError as error:
            raise CheckFailed(f"{self._board} was cut off{self._when}: {error}. Check its cable.") from error
        if reply.design_hash != self._protocol.design_hash:
            raise PfgenError(
                f"{self._board} holds another design: its hash is {reply.design_hash:08x}, and this one's is "
                f"{self._protocol.design_hash:08x}. Give the model and options that built its bitstream "
                "(--design takes the design.toml beside it), or load a bitstream of this design."
            )
        if reply.kind not in (Reply.DONE, Reply.ESTIMATE, Reply.REGISTER):
            raise CheckFailed(
                f"{self._board} has lost its place{self._when}: it was reset, or another program has used it. "
                "Run the log again."
            )
        return reply

    def _repeat(self, request: Frame) -> Frame:
        encoded = request.encode()
        sending = len(encoded) * BITS_PER_BYTE / BAUD
        self._noise = 0
        first_sent = time.monotonic()
        repeated = False
        while True:
            with contextlib.suppress(serial.SerialTimeoutException):  # To the board, the same as lost bytes.
                self._port.write(encoded)
            reply = self._await_reply(request, time.monotonic() + sending + self._wait)
            elapsed = time.monotonic() - first_sent - sending
            if reply:
                # After a repeat, there is no telling which copy was answered, so the time says nothing.
                if not repeated:
                    self._wait = max(_LEAST_WAIT_SECONDS, 3 * elapsed)
                return reply
            if elapsed > self._timeout:
                raise self._silence()
            self._wait = min(2 * self._wait, max(_LEAST_WAIT_SECONDS, self._timeout / _LEAST_ATTEMPTS))
            repeated = True

    def _await_reply(self, request: Frame, deadline: float) -> Frame | None:
        while True:
            late = time.monotonic() > deadline
            received = self._port.read(self._port.in_waiting or 1)
            self._noise += len(received)
            for frame in self._reader.feed(received):
                if frame.sequence == request.sequence and frame.kind in tuple(Reply):
                    return frame
            if late:
                return None

    def _silence(self) -> CheckFailed:
        heard = f"; it sent {self._noise:,} bytes, but no reply was among them" if self._noise else ""
        return CheckFailed(
            f"{self._board} did not answer{self._when} within {self._timeout:g} s{heard}. Check the cable, that this "
            "is the board's UART, and that it holds a bitstream from `pfgen board`. An emulated board may need a "
            "longer --timeout."
        )


@contextlib.contextmanager
def open_link(port: str, protocol: Protocol, timeout: float) -> Iterator[Link]:
    """The link to the board on the serial port `port`, with its filter restarted."""
    if not 0 < timeout < math.inf:
        raise PfgenError(f"--timeout must be a number of seconds above 0, not {timeout:g}.")
    try:
        opened = serial.Serial(port, BAUD, timeout=_POLL_SECONDS, write_timeout=timeout, exclusive=True)
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        remedy = _OPEN_REMEDIES.get(number or 0, f"Give a serial port that can run at {BAUD:,} baud.")
        raise PfgenError(f"Cannot open the port {port}: {os.strerror(number) if number else error}. {remedy}") from None
    with opened:
        # Linux can cut a USB bridge's 16 ms to 1 ms. Other systems, and pseudo-terminals, refuse in various ways.
        with contextlib.suppress(AttributeError, NotImplementedError, ValueError):
            opened.set_low_latency_mode(True)
        link = Link(opened, protocol, timeout)
        link.restart()
        yield link
