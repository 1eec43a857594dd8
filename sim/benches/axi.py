"""The exported core against cocotbext-axi's masters and sinks, all of which pause at random."""

import contextlib
import logging
import random
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, with_timeout
from cocotbext import axi

from pfgen.bundle.vectors import Action, AwaitEstimate, AwaitStart, Read, Steps, Write
from pfgen.core.streams import Streams
from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.golden.exact.control import GoldenControl
from pfgen.hdl.verilog.export import verilog
from pfgen.interface.clocks import start_clocks
from pfgen.interface.registers import WORD, WORD_BYTES, Command, Control, RegisterMap, Status, StepCommand, StepStatus
from pfgen.sim.block.harness import run_coroutine
from pfgen.sim.block.trace import expect_equal
from pfgen.sim.core.drivers import CLOCK_NS
from pfgen.sim.simulator.session import Driver, Session, simulate
from pfgen.sim.simulator.simulators import TOP, build

Packets = Sequence[Sequence[int]]

_BEGUN, _ACCEPTED = "begun", "accepted"


class Sizes(NamedTuple):
    """What the simulator's process needs of a design. It would have to compile the design itself again."""

    seed: int
    input_gap: int
    latency: int
    start_clocks: int
    registers: RegisterMap | None
    streams: Streams


def _sizes(design: Design) -> Sizes:
    return Sizes(
        design.seed,
        2 if design.streams.body else design.cycles_per_step // design.streams.field_transfers,
        design.latency_cycles,
        start_clocks(design),
        RegisterMap(design) if design.control != "none" else None,
        design.streams,
    )


def _simulate(design: Design, coroutine: Driver, work: Any) -> Any:
    return run_coroutine(verilog(design, TOP), coroutine, _sizes(design), work)


class Masters:
    """Everything round the core. It runs inside the simulator."""

    def __init__(self, dut: Any, sizes: Sizes) -> None:
        self.dut = dut
        self.chance = random.Random(sizes.seed)
        self.patience = 8 * CLOCK_NS * (sizes.latency + sizes.start_clocks + 100)
        logging.getLogger("cocotb").setLevel(logging.WARNING)
        wiring = {"clock": dut.aclk, "reset": dut.aresetn, "reset_active_level": False}
        self.streams = sizes.streams
        lanes = {} if self.streams.size else {"byte_lanes": 1}
        self.source = axi.AxiStreamSource(axi.AxiStreamBus.from_prefix(dut, "s_axis"), **lanes, **wiring)
        self.sink = axi.AxiStreamSink(axi.AxiStreamBus.from_prefix(dut, "m_axis"), **lanes, **wiring)
        self.source.set_pause_generator(self._pauses(sizes.input_gap))
        self.sink.set_pause_generator(self._pauses(2 * sizes.latency // self.streams.output_transfers))
        if sizes.registers:
            self.registers = sizes.registers
            self.manager = axi.AxiLiteMaster(axi.AxiLiteBus.from_prefix(dut, "s_axi"), **wiring)
            writes, reads = self.manager.write_if, self.manager.read_if
            for channel in (writes.aw_channel, writes.w_channel, writes.b_channel, reads.ar_channel, reads.r_channel):
                channel.set_pause_generator(self._pauses(6))

    def _pauses(self, longest: int) -> Iterator[bool]:
        while True:
            yield from [False] * self.chance.randint(1, 8) + [True] * self.chance.randint(0, longest)

    async def reset(self) -> None:
        Clock(self.dut.aclk, CLOCK_NS, "ns").start(start_high=False)
        await self.reset_again()

    async def reset_again(self) -> None:
        self.dut.aresetn.value = 0
        await ClockCycles(self.dut.aclk, 2)
        self.dut.aresetn.value = 1

    async def steps(self, packets: Packets) -> list[int]:
        if self.streams.size:
            return await self._buffers_of_steps(packets, self.streams.size)
        await self.offer(packets)
        return await self.collect(packets)

    async def offer(self, packets: Packets) -> None:
        """On streams that have no size. It does not wait for the core to take them."""
        width = self.streams.input_width
        for *body, word in packets:
            self.source.send_nowait(axi.AxiStreamFrame([*body, word % (1 << width)], tid=word >> width))

    async def collect(self, packets: Packets) -> list[int]:
        frames = [await self._soon(self.sink.recv(), len(packet)) for packet in packets]
        return [word | self._id_of(frame) for frame in frames for word in frame.tdata]

    def _id_of(self, frame: Any) -> int:
        """In its place in an estimate."""
        return int(frame.tid) << 8 * self.streams.output_bytes if self.streams.id_width else 0

    async def _buffers_of_steps(self, packets: Packets, size: int) -> list[int]:
        """In buffers of one to four steps. The bytes are laid out here as the manual says, and not by `Streams`."""
        streams, rest = self.streams, list(packets)
        counts = []
        while rest:
            # A buffer has one TID, as it has from a DMA engine.
            counts.append(1 if streams.id_width else min(self.chance.randint(1, 4), len(rest)))
            buffer = b""
            for *body, word in rest[: counts[-1]]:
                number, fields = divmod(word, 256**streams.input_bytes)
                elements, pixels = body[: streams.elements], body[streams.elements :]
                parts = [(streams.input_bytes, [fields]), (4, elements)]
                for length, words in [*parts, (streams.frame.channels if streams.frame else 0, pixels)]:
                    if words:
                        buffer += bytes(-len(buffer) % size) + b"".join(w.to_bytes(length, "little") for w in words)
            self.source.send_nowait(axi.AxiStreamFrame(buffer, tid=number))
            del rest[: counts[-1]]

        length = streams.output_bytes
        stride = length + -length % size
        estimates = []
        for count in counts:
            frame = await self._soon(self.sink.recv(), count * (streams.input_clocks + streams.input_bytes))
            answer = bytes(frame.tdata)
            if len(answer) != (count - 1) * stride + length:
                raise CheckFailed(f"A buffer of {count} steps gave one of {len(answer)} bytes.")
            words = [int.from_bytes(answer[at : at + stride], "little") for at in range(0, len(answer), stride)]
            estimates += [word | self._id_of(frame) for word in words]
        return estimates

    async def exchange(self, buffers: Sequence[bytes]) -> list[bytes]:
        """Send each buffer under one TLAST, and take as many back."""
        for buffer in buffers:
            self.source.send_nowait(axi.AxiStreamFrame(buffer))
        return [bytes((await self._soon(self.sink.recv(), len(buffer))).tdata) for buffer in buffers]

    async def read(self, address: int) -> tuple[int, int]:
        answer = await self._soon(self.manager.read(address, WORD_BYTES))
        return int.from_bytes(answer.data, "little"), int(answer.resp)

    async def write(self, address: int, word: int, strobes: int = 0b1111) -> int:
        """The bytes of `strobes` must be neighbours."""
        chosen = [byte for byte in range(WORD_BYTES) if strobes >> byte & 1]
        data = word.to_bytes(WORD_BYTES, "little")[chosen[0] : chosen[-1] + 1]
        return int((await self._soon(self.manager.write(address + chosen[0], data))).resp)

    async def await_clear(self, flag: Status) -> None:
        async def poll() -> None:
            while (await self.read(self.registers.status.address))[0] & flag:
                pass

        await self._soon(poll(), 4)

    async def await_estimate(self) -> bool:
        """Returns `irq`."""

        async def poll(address: int) -> None:
            while not (await self.read(address))[0] & StepStatus.DONE:
                pass

        assert self.registers.step
        await self._soon(poll(self.registers.step.status.address), 4)
        return bool(self.dut.irq.value)

    async def _soon(self, work: Any, waits: int = 1) -> Any:
        try:
            return await with_timeout(work, waits * self.patience, "ns")
        except TimeoutError:
            raise CheckFailed("The core hung.") from None


async def _play(dut: Any, sizes: Sizes, actions: Sequence[Action]) -> None:
    masters = Masters(dut, sizes)
    await masters.reset()
    for action in actions:
        got: Any
        match action:
            case Steps(packets, estimates):
                got, wanted = await masters.steps(packets), list(estimates)
            case Read(address, word, response):
                got, wanted = list(await masters.read(address)), [word, response]
            case Write(address, word, strobes, response):
                got, wanted = [await masters.write(address, word, strobes)], [response]
            case AwaitEstimate(irq):
                got, wanted = [await masters.await_estimate()], [irq]
            case AwaitStart():
                await masters.await_clear(Status.STARTING)
                continue
        if got != wanted:
            raise CheckFailed(f"{action} gave {got}.")


def check_actions(design: Design, actions: Sequence[Action]) -> None:
    """Do each action in turn, and compare the core's answers with theirs."""
    _simulate(design, _play, actions)


async def _serve(dut: Any, channel: Connection, sizes: Sizes) -> None:
    masters = Masters(dut, sizes)
    await masters.reset()
    while True:
        method, *arguments = channel.recv()
        channel.send(await getattr(masters, method)(*arguments))


class LiveCore:
    """A simulated core, whose clock runs only during a call. Each is that of `Masters`."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def __getattr__(self, method: str) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            self._session.send((method, *arguments))
            return self._session.receive()

        return call


@contextlib.contextmanager
def open_live_core(design: Design, simulator: str = "icarus") -> Iterator[LiveCore]:
    """For a caller that acts on the core's answers, such as the C driver."""
    with simulate(build(verilog(design, TOP), simulator, public=True), _serve, _sizes(design)) as session:
        yield LiveCore(session)


async def _exchange(dut: Any, sizes: Sizes, buffers: Sequence[bytes]) -> list[bytes]:
    masters = Masters(dut, sizes)
    await masters.reset()
    return await masters.exchange(buffers)


def exchange_buffers(design: Design, buffers: Sequence[bytes]) -> list[bytes]:
    """What a DMA engine gets back for each buffer."""
    return list(_simulate(design, _exchange, buffers))


async def _meddle(dut: Any, sizes: Sizes, packets: Packets) -> tuple[list[Any], list[int], list[int]]:
    """Returns the writes and the packets' events in the order of their clocks, the outputs and the reads."""
    masters = Masters(dut, sizes)
    registers, chance = masters.registers, masters.chance
    count = sizes.streams.field_transfers
    events: list[tuple[int, int] | str] = []
    identities: list[int] = []
    writing = (0, 0)

    async def watch() -> None:
        responding, transfers = False, 0
        while True:
            await RisingEdge(dut.aclk)
            if dut.s_axi_bvalid.value and not responding:
                events.append(writing)
            responding = bool(dut.s_axi_bvalid.value)
            if dut.s_axis_tvalid.value and dut.s_axis_tready.value:
                place = transfers % count
                events.extend([_BEGUN] * (place == 0) + [_ACCEPTED] * (place == count - 1))
                transfers += 1

    async def keep_reading() -> None:
        while True:
            identities.append((await masters.read(registers.identity.address))[0])

    await masters.reset()
    cocotb.start_soon(watch())
    cocotb.start_soon(keep_reading())
    stream = cocotb.start_soon(masters.steps(packets))
    settings = [*registers.scheme_settings, *registers.parameters.values()]
    while not stream.done():
        register = chance.choice(settings)
        choices = [(register.address, WORD.wrap(register.reset + chance.randint(-200, 200)))] * 12
        choices += [(registers.control.address, chance.randint(0, sum(Control)))] * 2
        choices += [(registers.seed.address, chance.getrandbits(WORD.width)), (registers.command.address, 1)]
        writing = chance.choice(choices)
        await masters.write(*writing)
        if writing == (registers.command.address, Command.RESTART):
            await masters.await_clear(Status.STARTING)
    return events, stream.result(), identities


def check_writes_during_steps(design: Design, packets: Packets) -> int:
    """Write at random while frameless packets stream, and replay the order in golden. Returns how many restarts."""
    events, outputs, identities = _simulate(design, _meddle, packets)
    golden, waiting, expected = GoldenControl(design), iter(packets), []
    restart = (golden.registers.command.address, Command.RESTART)
    in_packet = restart_waits = False
    for event in events:
        if event == _BEGUN:
            in_packet = True
            if golden.read(golden.registers.control.address)[0] & Control.PAUSE:
                raise CheckFailed("The core began a packet while it was paused.")
        elif event == _ACCEPTED:
            expected.append(golden.step_packet(next(waiting)))
            if restart_waits:
                golden.write(*restart)
            in_packet = restart_waits = False
        elif event == restart and in_packet:
            restart_waits = True
        else:
            golden.write(*event)
    expect_equal("step matches", [got == wanted for got, wanted in zip(outputs, expected, strict=True)], True)
    expect_equal("identity", identities, golden.registers.identity.reset)
    return int(events.count(restart))


async def _compete(dut: Any, sizes: Sizes, work: tuple[Packets, Packets]) -> tuple[list[int], dict[int, int]]:
    """Returns the stream's estimates, and the registers' by the number of their step."""
    masters, (streamed, written) = Masters(dut, sizes), work
    step, fetched = masters.registers.step, {}
    assert step
    await masters.reset()
    stream = cocotb.start_soon(masters.steps(streamed))
    for *body, fields in written:
        await ClockCycles(dut.aclk, masters.chance.randint(1, 2 * sizes.latency))
        for index, word in enumerate(body):
            await masters.write(step.body[-1 if index >= sizes.streams.elements else 0].address, word)
            while index == 0 and (await masters.read(step.status.address))[0] & StepStatus.PIXEL_WAITING:
                pass
        for index in range(step.input_words):
            await masters.write(step.input.address, WORD.wrap(fields >> WORD.width * index))
        await masters.write(step.command.address, StepCommand.SEND)
        await masters.await_estimate()
        number, *words = [(await masters.read(r.address))[0] for r in (masters.registers.steps, *step.estimate)]
        fetched[number] = sum(word << WORD.width * index for index, word in enumerate(words))
        await masters.write(step.command.address, StepCommand.RELEASE)
    return await stream, fetched


def check_steps_from_both_sides(design: Design, streamed: Packets, written: Packets) -> list[str]:
    """Send steps down the stream and through the registers at once. Returns the side of each, in the core's order."""
    from_stream, fetched = _simulate(design, _compete, (streamed, written))
    order = ["registers" if step in fetched else "stream" for step in range(1, len(streamed) + len(written) + 1)]
    sides = {
        "stream": zip(streamed, from_stream, strict=True),
        "registers": zip(written, fetched.values(), strict=True),
    }
    golden = GoldenControl(design)
    steps = [next(sides[side]) for side in order]
    expect_equal("step matches", [golden.step_packet(packet) == estimate for packet, estimate in steps], True)
    return order
