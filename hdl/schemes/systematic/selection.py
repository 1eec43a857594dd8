"""From one step's weights to the slots of the next one's parents, in every lane."""

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Value
from amaranth.lib import wiring

from pfgen.core.sizes import Pipeline
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.schemes.parts.cumulator import Cumulator
from pfgen.hdl.schemes.parts.lane_groups import lane_groups, to_lanes
from pfgen.hdl.schemes.parts.lane_scaler import LaneScaler
from pfgen.hdl.schemes.parts.parent_search import ParentSearch
from pfgen.hdl.schemes.parts.targets import Targets
from pfgen.hdl.schemes.systematic.schedule import Schedule
from pfgen.hdl.schemes.systematic.step_memory import InterleavedMemory, StepMemory
from pfgen.schemes.parts.search_keys import Keys, key_clocks


class LaneKeys(NamedTuple):
    """A lane's stream of keys, as `Cumulator` gives them."""

    valid: Value
    last: Value
    key: Value
    next_key: Value


class Selection:
    """Scaler → cumulator → keys, and targets → parent search. Its methods add these blocks to `m`."""

    def __init__(self, m: Module, pipeline: Pipeline, clock: Schedule, memory: StepMemory) -> None:
        self._m, self._pipeline, self._clock, self._memory = m, pipeline, clock, memory
        self._keys = Keys(pipeline.per_lane)

    def cumulate(self, proposals: wiring.PureInterface, weighted: wiring.PureInterface) -> list[LaneKeys]:
        """The keys of the `weighted` particles, which follow the `proposals` by a clock or by none."""
        m, lanes = self._m, self._pipeline.lanes
        flags = [Cat(proposals.valid, proposals.last)]
        if self._clock.weighted > self._clock.proposal:
            flags = to_lanes(m, flags[0], lanes, "weighing")
        streams = []
        for index, group in enumerate(lane_groups(lanes)):
            m.submodules[f"lane_scaler{index}"] = scaler = LaneScaler(len(group))
            m.d.comb += Cat(scaler.valid, scaler.last).eq(flags[group.start])
            require_latency("A key", stated=key_clocks(lanes), built=scaler.latency + Cumulator.latency)
            scaled = scaler.scaled
            valid = delayed(m, scaled.valid, f"key_valid{index}", Cumulator.latency, flag=True)
            last = delayed(m, scaled.last, f"key_last{index}", Cumulator.latency, flag=True)
            for place, lane in enumerate(group):
                m.submodules[f"cumulator{lane}"] = cumulator = Cumulator(self._keys)
                m.d.comb += [
                    scaler.log_weight[place].eq(weighted.log_weight[lane]),
                    cumulator.weight.eq(scaled.weight[place]),
                    cumulator.shift.eq(scaled.shift[place]),
                    cumulator.exponent.eq(scaled.exponent[place]),
                ]
                streams.append(LaneKeys(valid, last, cumulator.key, cumulator.next_key))
        return streams

    def targets(self, streams: list[LaneKeys], uniform: Value) -> list[Value]:
        """Each lane's targets. `uniform` is taken in the clock before the totals."""
        m, pipeline, clock = self._m, self._pipeline, self._clock
        start = self._memory.timeline.at(clock.total)
        totals = [stream.next_key for stream in streams]
        if pipeline.filters > 1:
            short_keys = [stream.key[: self._keys.short_width] for stream in streams]
            ends = [stream.last for stream in streams]
            totals = self._memory.keep_lanes(short_keys, ends, "totals", clock.last_key, clock.total)

        advance: Value = Const(1)
        if pipeline.interval > 1:
            m.submodules.target_pacer = pacer = Pacer(pipeline.per_lane, pipeline.interval)
            m.d.comb += pacer.start.eq(start)
            advance = pacer.valid

        uniforms = to_lanes(m, uniform, pipeline.lanes, "uniform")
        started = to_lanes(m, start, pipeline.lanes, "started")
        wanted = []
        for lane, total in enumerate(totals):
            m.submodules[f"targets{lane}"] = targets = Targets(self._keys)
            m.d.comb += [
                targets.total.eq(total),
                targets.uniform.eq(uniforms[lane]),
                targets.started.eq(started[lane]),
                targets.advance.eq(advance),
            ]
            wanted.append(targets.target)
        return wanted

    def search(self, streams: list[LaneKeys], targets: list[Value]) -> list[Value]:
        """Each lane's chosen slots."""
        m, pipeline, clock = self._m, self._pipeline, self._clock
        groups = lane_groups(pipeline.lanes)
        searches = [
            ParentSearch(pipeline.per_lane, self._keys, lanes=len(group), filters=pipeline.filters) for group in groups
        ]
        require_latency("The first parent's slot", stated=clock.slot, built=clock.target + searches[0].latency)
        for index, (group, search) in enumerate(zip(groups, searches, strict=True)):
            m.submodules[f"search{index}"] = search
            m.d.comb += [
                search.key_valid.eq(streams[group.start].valid),
                search.key_last.eq(streams[group.start].last),
                search.key.eq(Cat(streams[lane].key for lane in group)),
                search.target.eq(Cat(targets[lane] for lane in group)),
            ]
        if isinstance(self._memory, InterleavedMemory):
            front, back = self._memory.banks(clock.target - searches[0].lead), self._memory.banks(clock.key, back=True)
            for group, search in zip(groups, searches, strict=True):
                m.d.comb += [search.bank.eq(front[group.start]), search.key_bank.eq(back[group.start])]
        return [parent for search in searches for parent in search.parent]
