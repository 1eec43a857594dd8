"""The compiled model in all of its lanes."""

from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.datapath import LANES_PER_RELAY
from pfgen.compiler.schedule import Program
from pfgen.design import Design
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.formats.random_streams import noise_label
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.frame_memory import FrameLoader
from pfgen.hdl.model.initialiser import Initialiser
from pfgen.hdl.model.leveller import Leveller
from pfgen.hdl.model.program import build_program, shared_name, shared_reads, state_fields
from pfgen.hdl.model.proposal import Proposal
from pfgen.hdl.model.step_logic import StepLogic, tunables_layout
from pfgen.hdl.model.weight import Weight, weight_format
from pfgen.hdl.ports import model_signature, shape_of, state_layout

Shared = dict[str, Value]


class ModelLanes(wiring.Component):
    """Parents in, weighted proposals out, `design.datapath.latency` clocks later. See `model_signature`.

    `tunables` must hold still through start-up and through each step.
    """

    def __init__(self, design: Design, seeds: Seeds, tag_width: int = 0) -> None:
        self._design = design
        self._seeds = seeds
        super().__init__({**model_signature(design, tag_width).members, "tunables": In(tunables_layout(design))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, datapath = self._design, self._design.datapath
        m.submodules.step_logic = step_logic = StepLogic(design)
        m.submodules.initialiser = initialiser = Initialiser(design, self._seeds)
        loader = self._take_input(m, step_logic)
        wiring.connect(m, initialiser.initial, wiring.flipped(self.initial))
        shared = {name: getattr(step_logic.shared, name) for name in step_logic.shared.signature.members}
        _share(m, shared, datapath.start, initialiser)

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
        log_likelihoods = Signal(data.ArrayLayout(shape_of(weight_format(design)), design.lanes))
        saturated = []
        for lane in range(design.lanes):
            if lane and lane % LANES_PER_RELAY == 0:
                shared = {name: delayed(m, value, f"{name}_at_{lane}") for name, value in shared.items()}
            child, lane_saturated = self._build_lane(m, lane, shared, loader, moved, weighed)
            state = Signal(state_layout(design), name=f"child{lane}")
            m.d.comb += Cat(state, log_likelihoods[lane]).eq(child)
            m.d.comb += proposals.state[lane].eq(delayed(m, state, f"waiting{lane}", levelling))
            saturated.append(lane_saturated)
        if datapath.is_levelled:
            saturated.append(self._level(m, step_logic, merged, log_likelihoods))
        else:
            m.d.comb += [proposals.log_weight.eq(log_likelihoods), self.status.log_offset.eq(step_logic.log_offset)]
        self._report(m, step_logic, Cat(saturated).any())
        return m

    def _level(self, m: Module, step_logic: StepLogic, valid: Value, log_likelihoods: data.View) -> Value:
        """Returns whether the leveller ran out of room."""
        design, datapath = self._design, self._design.datapath
        m.submodules.leveller = leveller = Leveller(
            design.lanes, weight_format(design), datapath.no_weight, step_logic.log_offset.shape(), datapath.log_offset
        )
        m.d.comb += [
            leveller.start.eq(self.start),
            leveller.observed.eq(step_logic.observed),
            leveller.valid.eq(valid),
            leveller.log_likelihood.eq(log_likelihoods),
            leveller.shared_offset.eq(step_logic.log_offset),
            self.proposals.log_weight.eq(leveller.log_weight),
            self.status.log_offset.eq(leveller.log_offset),
        ]
        return leveller.saturated

    def _take_input(self, m: Module, step_logic: StepLogic) -> FrameLoader | None:
        frame = self._design.system.frame
        is_reading = self.input_last if frame else 1
        m.d.comb += [
            step_logic.take.eq(self.input_valid & is_reading & self.accept),
            step_logic.packet.eq(self.input_data),
            step_logic.tunables.eq(self.tunables),
            self.reading.eq(step_logic.reading),
        ]
        m.d.sync += self.start.eq(step_logic.take)
        if not frame:
            return None
        m.submodules.frame_loader = loader = FrameLoader(frame)
        m.d.comb += [
            loader.take.eq(self.input_valid & ~self.input_last),
            loader.finish.eq(step_logic.take),
            loader.data.eq(self.input_data),
        ]
        return loader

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
        self, m: Module, lane: int, shared: Shared, loader: FrameLoader | None, moved: Value, weighed: Value
    ) -> tuple[Value, Value]:
        """Returns a child with its log-likelihood, and whether the lane made a saturated one in the clock before."""
        design, datapath = self._design, self._design.datapath
        words = []
        for index, op in enumerate(datapath.proposal.noises):
            lfsr = Lfsr(self._seeds, noise_label(op.source[1], lane))
            m.submodules[f"lfsr{lane * len(datapath.proposal.noises) + index}"] = lfsr
            m.d.comb += lfsr.advance.eq(self.parents.valid)
            words.append(lfsr.word)

        results, saturated = [], []
        for copy in range(datapath.copies):
            m.submodules[f"proposal{lane * datapath.copies + copy}"] = proposal = Proposal(design)
            m.submodules[f"weight{lane * datapath.copies + copy}"] = weight = Weight(design)
            _share(m, shared, datapath.proposal, proposal)
            _share(m, shared, datapath.weight, weight)
            if loader:
                wiring.connect(m, loader.pixels, weight.pixels)
            m.d.comb += [port.eq(word) for port, word in zip(proposal.words, words, strict=True)]
            m.d.comb += [
                proposal.parent.eq(self.parents.state[lane]),
                weight.valid.eq(moved[copy]),
                weight.child.eq(proposal.child),
                weight.log_ratio.eq(proposal.log_ratio),
            ]
            results.append(Cat(weight.state, weight.log_weight))
            saturated.append(moved[copy] & proposal.saturated)

        if datapath.copies > 1:
            chosen = (Mux(done, result, 0) for done, result in zip(weighed, results, strict=True))
            results = [delayed(m, reduce(or_, chosen), f"merged{lane}")]
        return results[0], delayed(m, Cat(saturated).any(), f"saturated{lane}", flag=True)

    def _report(self, m: Module, step_logic: StepLogic, saturated: Value) -> None:
        status, proposals = self.status, self.proposals
        above_floor = Cat(log_weight != LOG_WEIGHT.lowest for log_weight in proposals.log_weight)
        telling = delayed(m, Mux(proposals.valid & status.observed, above_floor, 0), "telling", flag=True)
        m.d.comb += status.observed.eq(step_logic.observed)
        with m.If(telling.any()):
            m.d.sync += [status.informative.eq(1), status.lost.eq(0)]
        with m.If(saturated):
            m.d.sync += status.saturated.eq(1)
        with m.If(self.start):
            m.d.sync += [status.informative.eq(0), status.lost.eq(status.observed), status.saturated.eq(0)]


def _share(m: Module, shared: Shared, program: Program, block: wiring.Component) -> None:
    m.d.comb += [
        getattr(block.shared, name).eq(shared[shared_name(op)]) for name, (op, _) in shared_reads(program).items()
    ]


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
