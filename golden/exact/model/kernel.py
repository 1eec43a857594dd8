"""The compiled model, bit for bit as the hardware computes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.leaves import PHASE
from pfgen.compiler.lowering.weighing import LOG_RATIO
from pfgen.compiler.schedule import Program
from pfgen.design import Design
from pfgen.formats.log_weights import LOG_OFFSET, LOG_WEIGHT
from pfgen.formats.random_streams import noise_label
from pfgen.golden.exact.model.leveller import Leveller
from pfgen.golden.exact.model.operators import Runner
from pfgen.golden.exact.streams import RandomStreams
from pfgen.graph.algebra import LAST_STEP
from pfgen.graph.values import PHASE_BITS

Codes = NDArray[np.int64]


def _stacked(program: Program, values: dict[Op, Any], keys: Sequence[Any], count: int) -> Codes:
    rows = np.empty((len(keys), count), dtype=np.int64)
    for row, key in zip(rows, keys, strict=True):
        row[:] = values[program.outputs[key]]
    return rows


class GoldenKernel:
    """`tunables` holds the codes of the tunable parameters, and may change between steps."""

    def __init__(
        self, design: Design, tables: dict[str, Codes] | None = None, streams: RandomStreams | None = None
    ) -> None:
        self._design = design
        self.streams = streams or RandomStreams(design)
        own_tables = {str(table.name): table.codes.astype(np.int64) for table in design.system.tables}
        self.tables = own_tables if tables is None else tables
        self.first: Sequence[int] = (0,)
        self._datapath = datapath = design.datapath
        self._state_keys = [("state", name) for name in datapath.states]
        self._noises = [op.source for op in datapath.proposal.noises]
        labels = [noise_label(number, lane) for _, number in self._noises for lane in range(design.lanes)]
        self._lfsr = self.streams.lfsr(labels) if labels else None
        self._run_shared, self._run_proposal, self._run_weight = (
            Runner(program.slots) for program in (datapath.shared, datapath.proposal, datapath.weight)
        )
        self._phases = [op.source for op in datapath.shared.inputs if op.source[0] == "phase"]
        self._step = 0
        self._learned = False
        self.tunables = {name: f.encode(design.parameters[name]) for name, f in datapath.tunables.items()}
        self.values = datapath.update.starts if datapath.update else {}
        """The codes of the filter values, as the next step reads them."""
        self.sources: dict[tuple[str, Any], Any] = {("index", ""): np.arange(datapath.loop_length)[:, None]}
        """The values of the programs' inputs, for the latest particles."""
        if design.system.frame:
            self.sources["frame", ""] = self.sources["first_frame", ""] = np.zeros(design.system.frame.pixels, np.int64)
        self._open(0)

    @property
    def lost(self) -> bool:
        return self.observed and not self.informative

    def start(self) -> Codes:
        """The N starting particles, as [state, particle]."""
        self._open(self.first[-1])
        program, count = self._datapath.start, self._design.particles
        noises = [op.source for op in program.noises]
        words = {noise: self.streams.lfsr([noise_label(noise[1])]).words(count)[0] for noise in noises}
        return _stacked(program, Runner(program.slots)(words, self.shared_values), self._state_keys, count)

    def begin(self, transfers: Sequence[int]) -> None:
        """Open a step, given the TDATA of its input transfers."""
        self._step += 1
        frame = self._design.system.frame
        if frame and len(transfers) > 1:
            self.sources["frame", ""] = frame.keep(np.array(transfers[: frame.pixels], dtype=np.int64))
            if not self._learned:
                self.sources["first_frame", ""], self._learned = self.sources["frame", ""], True
        self._open(transfers[-1])

    def _open(self, word: int) -> None:
        design, sources = self._design, self.sources
        fields = design.input_packet.unpack(word)
        self.controls = fields
        self.observed = bool(fields["present"])
        self.informative = self.saturated = False
        sources |= {("reading", name): code for name, code in fields.items()}
        presence_bits = range(len(design.system.presence_names))
        sources |= {("present", bit): (fields["present"] >> bit) & 1 for bit in presence_bits}
        sources |= {("tunable", name): code for name, code in self.tunables.items()}
        sources |= {("value", name): code for name, code in self.values.items()}
        sources |= {phase: self._phase(increment=phase[1]) for phase in self._phases}
        sources |= {("step", ""): min(self._step, LAST_STEP), ("observed", ""): int(self.observed)}
        self.shared_values = self._run_shared(sources)
        self._leveller = Leveller(self._datapath.no_weight)

    def _phase(self, increment: int) -> int:
        return PHASE.wrap((increment * self._step) >> (PHASE_BITS - PHASE.width))

    @property
    def shared_offset(self) -> int:
        """The part of the log-likelihood that does not depend on a particle, in the steps of `log_offset`."""
        return int(self.shared_values[self._datapath.shared.outputs["log_offset"]])

    @property
    def log_offset(self) -> int:
        """The code of what the log-weights leave out. It is final once the step's last children are weighed."""
        total = self.shared_offset + self._leveller.taken_off * round(LOG_WEIGHT.lsb / LOG_OFFSET.lsb)
        return min(max(total, self._datapath.log_offset.lowest), self._datapath.log_offset.highest)

    def propose(self, parents: Codes) -> tuple[Codes, Codes]:
        """Children [state, lane, particle] of parents of that shape, and their log-likelihoods [lane, particle]."""
        proposal, weight, sources = self._datapath.proposal, self._datapath.weight, self.sources
        count = parents[0].size
        sources.update(zip(self._state_keys, parents.reshape(-1, count), strict=True))
        if self._lfsr:
            sources.update(zip(self._noises, self._lfsr.words(parents.shape[2]).reshape(-1, count), strict=True))
        moved = self._run_proposal(sources, self.shared_values)
        states = _stacked(proposal, moved, self._state_keys, count)
        self.saturated |= bool(np.count_nonzero(moved[proposal.outputs["saturated"]]))
        if not self.observed:
            return states.reshape(parents.shape), np.zeros(parents.shape[1:], dtype=np.int64)

        children = sources | dict(zip(self._state_keys, states, strict=True))
        children[LOG_RATIO] = moved[proposal.outputs[LOG_RATIO]]
        log_weights = _stacked(weight, self._run_weight(children, self.shared_values), ["log_weight"], count)
        log_weights = log_weights.reshape(parents.shape[1:])
        if self._datapath.is_levelled:
            log_weights = self._leveller(log_weights)
            self.saturated |= self._leveller.saturated
        self.informative |= bool(log_weights.max() > LOG_WEIGHT.lowest)
        return states.reshape(parents.shape), log_weights


def derived_values(design: Design, states: Codes) -> Codes:
    """The derived outputs [output, ...] of states [state, ...]."""
    datapath, count = design.datapath, states[0].size
    sources = {("state", name): row for name, row in zip(datapath.states, states.reshape(-1, count), strict=True)}
    values = Runner(datapath.derivation.slots)(sources)
    return _stacked(datapath.derivation, values, list(datapath.derived), count).reshape(-1, *states.shape[1:])
