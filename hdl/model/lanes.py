"""The compiled model in all of its lanes."""

from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.datapath import LANES_PER_RELAY
from pfgen.compiler.ir import Op
from pfgen.compiler.schedule import Program
from pfgen.design import Design
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.formats.random_streams import noise_label
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.initialiser import Initialiser
from pfgen.hdl.model.leveller import Leveller
from pfgen.hdl.model.memories import MemoryLoader, table_write_signature
from pfgen.hdl.model.program import build_program, shared_name, shared_reads, shared_signature, state_fields
from pfgen.hdl.model.proposal import Proposal
from pfgen.hdl.model.step_logic import StepLogic, tunables_layout
from pfgen.hdl.model.weight import Weights, weight_format
from pfgen.hdl.ports import filter_values_layout, model_signature, shape_of, state_layout


class ModelLanes(wiring.Component):
    """Parents in, weighted proposals out, `design.datapath.latency` clocks later. See `model_signature`.

    `tunables` must hold still through start-up and through each step. A subclass lets the steps of several filters
    overlap: it replaces the methods from `_open` on, which take one step at a time.
    """

    def __init__(self, design: Design, seeds: Seeds, tag_width: int = 0, **more_ports: wiring.Member) -> None:
        self._design = design
        self._seeds = seeds
        own = {"tunables": In(tunables_layout(design)), "table_write": In(table_write_signature(design))}
        if update := design.datapath.update:
            own |= {"values": In(filter_values_layout(design)), "for_update": Out(shared_signature(update.program))}
        super().__init__({**model_signature(design, tag_width).members, **own, **more_ports})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, datapath = self._design, self._design.datapath
        m.submodules.loader = self._loader = loader = MemoryLoader(design)
        wiring.connect(m, wiring.flipped(self.table_write), loader.table_write)
        m.d.comb += [loader.take.eq(self.input_valid & ~self.input_last), loader.data.eq(self.input_data)]
        self._open(m)

        parents, proposals = self.parents, self.proposals
        moved = delayed(m, self._turns(m), "moved", datapath.proposal.latency, flag=True)
        weighed = delayed(m, moved, "weighed", datapath.hold_clocks + datapath.weight.latency, flag=True)
        merged = delayed(m, weighed.any(), "merged", int(datapath.copies > 1), flag=True)
        levelling = datapath.latency - datapath.unlevelled_latency
        m.d.comb += [
            proposals.valid.eq(delayed(m, merged, "levelled", levelling, flag=True)),
            proposals.last.eq(delayed(m, parents.last, "last", datapath.latency, flag=True)),
            proposals.tag.eq(delayed(m, parents.tag, "tag", datapath.latency)),
        ]
        weights = [Weights(design) for _ in range(datapath.copies)]
        for copy, block in enumerate(weights):
            m.submodules[f"weights{copy}"] = block
            wiring.connect(m, loader.memories, block.memories)
            m.d.comb += block.valid.eq(moved[copy])

        log_likelihoods = Signal(data.ArrayLayout(shape_of(weight_format(design)), design.lanes))
        clipped = []
        for lane in range(design.lanes):
            child, lane_clipped = self._build_lane(m, lane, weights, moved, weighed)
            state = Signal(state_layout(design), name=f"child{lane}")
            m.d.comb += Cat(state, log_likelihoods[lane]).eq(child)
            m.d.comb += proposals.state[lane].eq(delayed(m, state, f"waiting{lane}", levelling))
            clipped.append(lane_clipped)
        leveller = self._level(m, merged, log_likelihoods) if datapath.is_levelled else None
        m.d.comb += proposals.log_weight.eq(leveller.log_weight if leveller else log_likelihoods)
        above_floor = Cat(log_weight != LOG_WEIGHT.lowest for log_weight in proposals.log_weight)
        telling = delayed(m, Mux(proposals.valid & self.status.observed, above_floor, 0), "telling", flag=True)
        self._report(m, leveller, telling.any(), Cat(clipped).any())
        return m

    def _turns(self, m: Module) -> Value:
        """A bit for each copy of the proposal and weight pair, set when it takes a parent. They take turns."""
        copies = self._design.datapath.copies
        if copies == 1:
            return self.parents.valid
        turn = Signal(copies, init=1)
        with m.If(self.parents.valid):
            m.d.sync += turn.eq(turn.rotate_left(1))
        return Mux(self.parents.valid, turn, 0)

    def _build_lane(
        self, m: Module, lane: int, weights: list[Weights], moved: Value, weighed: Value
    ) -> tuple[Value, Value]:
        """Returns a child with its log-likelihood, and whether the lane made a saturated one in the clock before."""
        design, datapath = self._design, self._design.datapath
        words = self._words(m, lane)
        results, saturated = [], []
        for copy, block in enumerate(weights):
            m.submodules[f"proposal{lane * datapath.copies + copy}"] = proposal = Proposal(design)
            wiring.connect(m, self._loader.memories, proposal.memories)
            weight = block.lanes[lane]
            for program, shared in ((datapath.proposal, proposal.shared), (datapath.weight, weight.shared)):
                for name, (op, stage) in shared_reads(program).items():
                    m.d.comb += getattr(shared, name).eq(self._shared(m, lane, op, program, stage))
            m.d.comb += [port.eq(word) for port, word in zip(proposal.words, words, strict=True)]
            m.d.comb += [
                proposal.parent.eq(self.parents.state[lane]),
                weight.child.eq(proposal.child),
                weight.log_ratio.eq(proposal.log_ratio),
            ]
            results.append(Cat(weight.state, weight.log_weight))
            saturated.append(moved[copy] & proposal.saturated)

        if datapath.copies > 1:
            chosen = (Mux(done, result, 0) for done, result in zip(weighed, results, strict=True))
            results = [delayed(m, reduce(or_, chosen), f"merged{lane}")]
        return results[0], delayed(m, Cat(saturated).any(), f"saturated{lane}", flag=True)

    def _level(self, m: Module, valid: Value, log_likelihoods: data.View) -> Leveller:
        design, datapath = self._design, self._design.datapath
        m.submodules.leveller = leveller = Leveller(
            design.lanes,
            weight_format(design),
            datapath.no_weight,
            self._step_logic.log_offset.shape(),
            datapath.log_offset,
            overlapping=design.filters > 1,
        )
        m.d.comb += [leveller.valid.eq(valid), leveller.log_likelihood.eq(log_likelihoods)]
        return leveller

    def _join(self, m: Module, step_logic: StepLogic, initialiser: Initialiser) -> None:
        """Add the two blocks that serve all lanes."""
        m.submodules.step_logic = self._step_logic = step_logic
        m.submodules.initialiser = initialiser
        wiring.connect(m, self._loader.memories, step_logic.memories, initialiser.memories)
        wiring.connect(m, initialiser.initial, wiring.flipped(self.initial))
        for name, (op, _) in shared_reads(self._design.datapath.start).items():
            m.d.comb += getattr(initialiser.shared, name).eq(self._value(op))
        m.d.comb += [step_logic.tunables.eq(self.tunables), self.reading.eq(step_logic.reading)]
        m.d.sync += self.start.eq(step_logic.take)
        if update := self._design.datapath.update:
            m.d.comb += step_logic.values.eq(self.values)
            for name, (op, _) in shared_reads(update.program).items():
                m.d.comb += getattr(self.for_update, name).eq(self._value(op))

    def _value(self, op: Op) -> Value:
        """A shared value, where it leaves the step logic."""
        value: Value = getattr(self._step_logic.shared, shared_name(op))
        return value

    def _open(self, m: Module) -> None:
        """Build what begins a step."""
        step_logic = StepLogic(self._design)
        if self._design.streams.body:
            m.d.comb += step_logic.between_steps.eq(self.accept)
        self._join(m, step_logic, Initialiser(self._design, self._seeds))
        self._relays: dict[Op, list[Value]] = {}
        m.d.comb += [
            step_logic.take.eq(self.input_valid & self.input_last & self.accept),
            step_logic.packet.eq(self.input_data),
            self._loader.finish.eq(step_logic.take),
        ]

    def _shared(self, m: Module, lane: int, op: Op, program: Program, stage: int) -> Value:
        """A shared value, for that stage of one of the lane's programs."""
        relays = self._relays.setdefault(op, [self._value(op)])
        while len(relays) <= lane // LANES_PER_RELAY:
            relays.append(delayed(m, relays[-1], f"{shared_name(op)}_relay{len(relays)}"))
        return relays[lane // LANES_PER_RELAY]

    def _words(self, m: Module, lane: int) -> list[Value]:
        """A random word for each of the lane's noise sources."""
        noises, words = self._design.datapath.proposal.noises, []
        for index, op in enumerate(noises):
            m.submodules[f"lfsr{lane * len(noises) + index}"] = lfsr = Lfsr(
                self._seeds, noise_label(op.source[1], lane)
            )
            m.d.comb += lfsr.advance.eq(self.parents.valid)
            words.append(lfsr.word)
        return words

    def _report(self, m: Module, leveller: Leveller | None, telling: Value, clipped: Value) -> None:
        """Drive `status`, and tell the leveller of the step.

        `telling` follows a proposal above the floor by a clock, and `clipped` a child held at the end of its range.
        """
        status, step_logic = self.status, self._step_logic
        m.d.comb += status.observed.eq(step_logic.observed)
        m.d.comb += status.log_offset.eq(leveller.log_offset if leveller else step_logic.log_offset)
        if leveller:
            m.d.comb += [
                leveller.start.eq(self.start),
                leveller.observed.eq(step_logic.observed),
                leveller.shared_offset.eq(step_logic.log_offset),
            ]
        with m.If(telling):
            m.d.sync += [status.informative.eq(1), status.lost.eq(0)]
        with m.If(clipped | leveller.saturated if leveller else clipped):
            m.d.sync += status.saturated.eq(1)
        with m.If(self.start):
            m.d.sync += [status.informative.eq(0), status.lost.eq(status.observed), status.saturated.eq(0)]


class DerivedLane(wiring.Component):
    """A `state` gives the derived outputs `values` (`d0`, `d1`...), `design.datapath.derived_latency` clocks later."""

    def __init__(self, design: Design) -> None:
        self._design = design
        layout = data.StructLayout({f"d{i}": shape_of(f) for i, f in enumerate(design.datapath.derived.values())})
        super().__init__({"state": In(state_layout(design)), "values": Out(layout)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        outputs = build_program(m, self._design.datapath.derivation, state_fields(self._design, self.state))
        m.d.comb += [self.values[f"d{index}"].eq(value) for index, value in enumerate(outputs.values())]
        return m
