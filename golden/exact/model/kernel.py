"""The compiled model, bit for bit as the hardware computes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.leaves import PHASE
from pfgen.compiler.lowering.weighing import LOG_RATIO
from pfgen.compiler.schedule import Program, ops_beneath
from pfgen.design import Design
from pfgen.formats.log_weights import LOG_OFFSET, LOG_WEIGHT
from pfgen.formats.random_streams import noise_label
from pfgen.golden.exact.model.arrays import ArraySources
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
    """`tunables` holds the codes of the tunable parameters, and `tables` those of the loadable tables, by name.

    Both may change between steps. Kernels that are given the same `tables` share them.
    """

    def __init__(
        self, design: Design, tables: dict[str, Codes] | None = None, streams: RandomStreams | None = None
    ) -> None:
        self._design = design
        self.streams = streams or RandomStreams(design)
        self._datapath = datapath = design.datapath
        self._state_keys = [("state", name) for name in datapath.states]
        self._noises = [op.source for op in datapath.proposal.noises]
        labels = [noise_label(number, lane) for _, number in self._noises for lane in range(design.lanes)]
        self._lfsr = self.streams.lfsr(labels) if labels else None
        weight = datapath.weight_at_once
        shared = ops_beneath([*datapath.shared.outputs.values(), *weight.outside])
        self._run_shared, self._run_proposal = Runner(shared), Runner(datapath.proposal.slots)
        self._run_weight = Runner(weight.slots, wanted=[weight.outputs["log_weight"]])
        self._arrays = ArraySources(design)
        self._phases = [op.source for op in shared if op.kind == "input" and op.source[0] == "phase"]
        self._step = 0
        self._learned = False
        self.tunables = {name: f.encode(design.parameters[name]) for name, f in datapath.tunables.items()}
        self.values = datapath.update.starts if datapath.update else {}
        """The codes of the filter values, as the next step reads them."""
        own_tables = {str(table.name): table.codes.astype(np.int64) for table in design.system.tables}
        self.tables = own_tables if tables is None else tables
        self.first: Sequence[int] = (0,)
        """The packet whose inputs `start` reads."""
        self.sources: dict[tuple[str, Any], Any] = dict(self._arrays.indexes)
        """The values of the programs' inputs, for the latest particles."""
        if design.system.frame:
            self.sources["frame", ""] = self.sources["first_frame", ""] = np.zeros(design.system.frame.pixels, np.int64)
        self._open(self.first)

    @property
    def lost(self) -> bool:
        return self.observed and not self.informative

    def start(self) -> Codes:
        """The N starting particles, as [state, particle]."""
        self._open(self.first)
        program, count = self._datapath.start, self._design.particles
        noises = [op.source for op in program.noises]
        words = {noise: self.streams.lfsr([noise_label(noise[1])]).words(count)[0] for noise in noises}
        drawn = Runner(program.slots)(self.sources | words, self.shared_values)
        return _stacked(program, drawn, self._state_keys, count)

    def load(self, name: str, address: int, codes: ArrayLike) -> None:
        """Write a loadable table's cells, row by row, from that address on. Those past its end are ignored."""
        table = next(table for table in self._design.system.tables if table.name == name)
        cells = self.tables[name].reshape(-1)[address:]
        written = np.ravel(codes)[: len(cells)].astype(np.int64)
        cells[: len(written)] = written & table.top_code

    def begin(self, transfers: Sequence[int]) -> None:
        """Open a step, given the TDATA of its input transfers."""
        self._step += 1
        self._open(transfers)

    def _open(self, transfers: Sequence[int]) -> None:
        design, sources, frame = self._design, self.sources, self._design.system.frame
        fields, present, pixels = design.readings.unpack(transfers)
        if frame and pixels and self._step:
            sources["frame", ""] = frame.keep(np.array(pixels[: frame.pixels], dtype=np.int64))
            if not self._learned:
                sources["first_frame", ""], self._learned = sources["frame", ""], True
        self.controls = fields
        self.observed = bool(fields["present"])
        self.informative = self.saturated = False
        sources |= {("reading", name): code for name, code in fields.items()}
        presence_bits = range(len(design.system.presence_bits))
        sources |= {("present", bit): (fields["present"] >> bit) & 1 for bit in presence_bits}
        sources |= self._arrays.of(fields, present)
        sources |= {("table", name): codes for name, codes in self.tables.items()}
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
        proposal, weight, sources = self._datapath.proposal, self._datapath.weight_at_once, self.sources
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
