"""The registers through which a processor sends a step and fetches its estimate."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.streams import Streams
from pfgen.hdl.streams.transfers import packet_signatures
from pfgen.interface.registers import WORD, StepCommand, StepStatus


class Mailbox(wiring.Component):
    """Holds one step, from its first word until its estimate is released.

    The filter's `steps` and `estimates` are the streams `i` and `o`, except while it is `holding`.

    | Port | |
    |---|---|
    | `input_written`, `word` | A write to STEP_INPUT |
    | `body_written`, `body_word` | A write to STEP_ELEMENT or STEP_PIXEL |
    | `command`, `status` | STEP_COMMAND and STEP_STATUS |
    | `waiting` | It has something for the filter, so the streams must begin no packet |
    | `free` | The filter owes the streams nothing, and may begin a step |
    | `holding` | It has the filter, until its estimate is released |

    The estimate stays in the filter's output queue until it is released, so there is no copy of it.
    """

    def __init__(self, streams: Streams) -> None:
        self._body_bytes = max((section.word_bytes for section in streams.sections), default=0)
        steps, estimates = packet_signatures(streams)
        super().__init__(
            {
                "i": In(steps),
                "o": Out(estimates),
                "steps": Out(steps),
                "estimates": In(estimates),
                "input_written": In(1),
                "word": In(WORD.width),
                "body_written": In(1),
                "body_word": In(WORD.width),
                "command": In(WORD.width),
                "status": Out(WORD.width),
                "waiting": Out(1),
                "free": In(1),
                "holding": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, estimates = self.steps, self.estimates
        send, release = ((self.command & bit.value).any() for bit in (StepCommand.SEND, StepCommand.RELEASE))
        sent, step_waiting, body_waiting, refused = Signal(), Signal(), Signal(), Signal()
        done = self.holding & estimates.valid

        with m.If(self.waiting & self.free):
            m.d.sync += self.holding.eq(1)
        with m.If(self.holding & steps.ready):
            m.d.sync += body_waiting.eq(0)
            with m.If(steps.payload.last):
                m.d.sync += step_waiting.eq(0)
        with m.If(release):
            m.d.sync += refused.eq(0)
            with m.If(done):
                m.d.sync += [sent.eq(0), self.holding.eq(0)]

        # A shift register: only the last words count, so a step that was left half written does no harm.
        fields = Signal(-(-len(steps.payload.data) // WORD.width) * WORD.width)
        body_word = Signal(8 * self._body_bytes, name="waiting_word", reset_less=True)
        with m.If((sent & (self.input_written | self.body_written | send)) | (body_waiting & self.body_written)):
            m.d.sync += refused.eq(1)
        with m.Elif(self.input_written):
            m.d.sync += fields.eq(Cat(fields, self.word)[WORD.width :])
        if self._body_bytes:
            with m.Elif(self.body_written):
                m.d.sync += [body_word.eq(self.body_word), body_waiting.eq(1)]
        with m.Elif(send):
            m.d.sync += [sent.eq(1), step_waiting.eq(1)]

        flags = {
            StepStatus.SENT: sent,
            StepStatus.DONE: done,
            StepStatus.PIXEL_WAITING: body_waiting,
            StepStatus.REFUSED: refused,
            StepStatus.IN_FRAME: (body_waiting | self.holding) & ~sent,
        }
        m.d.comb += [
            self.waiting.eq(step_waiting | body_waiting),
            self.status.eq(Cat(flags[flag] for flag in StepStatus)),
            self.o.payload.eq(estimates.payload),
        ]
        with m.If(self.holding):
            m.d.comb += [
                steps.valid.eq(self.waiting),
                steps.payload.data.eq(fields),
                steps.payload.data[: len(body_word)].eq(Mux(body_waiting, body_word, fields)),
                steps.payload.last.eq(~body_waiting),
                estimates.ready.eq(release),
            ]
        with m.Else():
            m.d.comb += [steps.valid.eq(self.i.valid), steps.payload.eq(self.i.payload), self.i.ready.eq(steps.ready)]
            m.d.comb += [self.o.valid.eq(estimates.valid), estimates.ready.eq(self.o.ready)]
        return m
