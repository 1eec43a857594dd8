"""One PE's share of IIMH resampling: its weights, its heaviest particle, its classifier and its discriminator."""

from amaranth.hdl import Module, Mux, ShapeLike, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed, padded
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.iimh.classifier import THRESHOLDS, Classifier
from pfgen.hdl.schemes.parts.discriminator import Discriminator
from pfgen.schemes.iimh import ELEMENT_CLOCKS, VISIT_TO_WEIGHT_CLOCKS
from pfgen.schemes.parts.metropolis import DECISION_CLOCKS


class ProcessingElement(wiring.Component):
    """Stores a step's weights, and then classifies each slot that is visited and offers it to the chain.

    `write` stores `write_log_weight` at `write_slot`; a step's writes begin at slot 0. `visit` sends `slot` through the
    classifier and the discriminator, and pulses `advance` when it reads `random`. `restart` instead starts the chain
    on the heaviest particle. The states stay in the caller's memory, which answers `read_slot` with `read_state`.

    `latency` clocks after a visit, `own` is the slot's particle, `keep` says that it is median, and `held` is the
    chain's particle. Without `visit`, `own` still follows `slot`, and is always kept. One visit a clock.
    """

    latency = ELEMENT_CLOCKS

    def __init__(self, shape: ShapeLike, slots: int) -> None:
        self._shape = shape
        self._slots = slots
        super().__init__(
            {
                "write": In(1),
                "write_slot": In(range(slots)),
                "write_log_weight": In(shape_of(LOG_WEIGHT)),
                "thresholds": In(THRESHOLDS),
                "restart": In(1),
                "visit": In(1),
                "slot": In(range(slots)),
                "random": In(32),
                "advance": Out(1),
                "read_slot": Out(range(slots)),
                "read_state": In(shape),
                "own": Out(shape),
                "keep": Out(1),
                "held": Out(shape),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.classifier = classifier = Classifier()
        m.submodules.discriminator = discriminator = Discriminator(self._shape)

        # One buffer is enough: a pass reads each slot before that slot's proposal is weighed.
        m.submodules.weight_memory = weights = ram(shape_of(LOG_WEIGHT), self._slots)
        write(m, weights, self.write_slot, self.write_log_weight, self.write)
        address = delayed(m, Mux(self.restart, self._heaviest(m), self.slot), "address")
        log_weight = read(m, weights, address, "log_weight")
        require_latency("A visited slot's weight", stated=VISIT_TO_WEIGHT_CLOCKS, built=1 + MEMORY_READ_CLOCKS)
        m.d.comb += [classifier.log_weight.eq(log_weight), classifier.thresholds.eq(self.thresholds)]

        classified = VISIT_TO_WEIGHT_CLOCKS + classifier.latency
        require_latency("A processing element", stated=self.latency, built=classified + discriminator.latency)
        # The state is fetched late, just in time for the decision, which is far cheaper than delaying it.
        fetched = classified + DECISION_CLOCKS - MEMORY_READ_CLOCKS
        visited = delayed(m, self.visit, "visited", classified, flag=True)
        restarted = delayed(m, self.restart, "restarted", classified, flag=True)
        m.d.comb += [
            discriminator.first.eq(restarted),
            discriminator.offered.eq(visited & classifier.essential),
            discriminator.log_weight.eq(delayed(m, log_weight, "classified_weight", classifier.latency)),
            discriminator.random.eq(self.random),
            self.advance.eq(visited | restarted),
            self.read_slot.eq(padded(m, address, "state_address", built=1, stated=fetched)),
            discriminator.state.eq(self.read_state),
            self.own.eq(delayed(m, self.read_state, "own_state")),
            self.keep.eq(delayed(m, classifier.median | ~visited, "keeps", discriminator.latency)),
            self.held.eq(discriminator.held),
        ]
        return m

    def _heaviest(self, m: Module) -> Signal:
        """The slot of the greatest weight written in this step, and of equal ones the first, two clocks after it."""
        written = delayed(m, self.write, "written", flag=True)
        first = delayed(m, self.write_slot == 0, "written_first")
        slot = delayed(m, self.write_slot, "written_slot")
        log_weight = delayed(m, self.write_log_weight, "written_weight")
        greatest = Signal(shape_of(LOG_WEIGHT), reset_less=True)
        heaviest = Signal(range(self._slots), reset_less=True)
        with m.If(written & (first | (log_weight > greatest))):
            m.d.sync += [greatest.eq(log_weight), heaviest.eq(slot)]
        return heaviest
