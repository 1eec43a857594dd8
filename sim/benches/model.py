"""The proposal block, the weight block and the whole compiled model against golden."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pfgen.compiler.lowering.weighing import LOG_RATIO
from pfgen.compiler.schedule import Program
from pfgen.design import Design
from pfgen.golden.exact.model.kernel import Codes, GoldenKernel
from pfgen.golden.exact.model.operators import Runner
from pfgen.graph.port_formats import code_range
from pfgen.hdl.lib.lfsr import Seeds
from pfgen.hdl.model.lanes import ModelLanes
from pfgen.hdl.model.program import shared_reads
from pfgen.hdl.model.proposal import Proposal
from pfgen.hdl.model.weight import Weights
from pfgen.sim.block.harness import Block, open_block, run_block
from pfgen.sim.block.trace import expect_equal


def any_states(design: Design, rng: np.random.Generator, shape: tuple[int, ...]) -> Codes:
    """States [state, ...] from all over their ranges, from near zero, and from the very ends."""
    rows: list[Codes] = []
    for state, number_format in zip(design.system.states, design.datapath.states.values(), strict=True):
        low, high = code_range(state, number_format)
        wide = rng.integers(low, high + 1, shape)
        choices: Any = [wide, np.clip(wide >> rng.integers(number_format.width, size=shape), low, high), low, high]
        rows.append(np.choose(rng.choice(4, shape, p=[0.5, 0.4, 0.05, 0.05]), choices))
    return np.array(rows)


def _by_field(port: str, states: Codes) -> dict[str, Any]:
    return {f"{port}.s{index}": values for index, values in enumerate(states)}


def _one_lane(design: Design, transfers: Sequence[int], count: int, seed: int) -> tuple[GoldenKernel, Codes, Codes]:
    kernel = GoldenKernel(design.replace(lanes=1))
    kernel.begin(transfers)
    parents = any_states(design, np.random.default_rng(seed), (1, count))
    return kernel, parents[:, 0], kernel.propose(parents)[0][:, 0]


def _shared(kernel: GoldenKernel, program: Program) -> dict[str, int]:
    return {f"shared.{name}": int(kernel.shared_values[op]) for name, (op, _) in shared_reads(program).items()}


def check_proposal(design: Design, transfers: Sequence[int], count: int = 200, *, seed: int = 0) -> None:
    """`transfers` are one step's input."""
    kernel, parents, children = _one_lane(design, transfers, count, seed)
    program, block = design.datapath.proposal, Proposal(design)
    words = np.stack([kernel.sources[op.source] for op in program.noises], axis=1)
    stimulus = {**_by_field("parent", parents), "words": words, **_shared(kernel, program)}
    trace = run_block(block, stimulus, clocks=count + block.latency).at(slice(block.latency, None))
    saturated = Runner(program.slots)(kernel.sources, kernel.shared_values)[program.outputs["saturated"]]
    trace.expect({**_by_field("child", children), "saturated": saturated})


def check_weight(design: Design, transfers: Sequence[int], count: int = 200, *, seed: int = 0) -> None:
    """For a model with no frame and no proposal of its own."""
    kernel, children, _ = _one_lane(design, transfers, count, seed)
    program, block = design.datapath.weight, Weights(design.replace(lanes=1))
    at_once = design.datapath.weight_at_once
    results = Runner(at_once.slots)(kernel.sources | {LOG_RATIO: 0}, kernel.shared_values)
    expected = results[at_once.outputs["log_weight"]]
    stimulus = {
        **_by_field("lanes.child", children.repeat(block.interval, axis=1)[..., None]),
        "valid": np.arange(count * block.interval) % block.interval == 0,
        **{f"lanes.{name}": code for name, code in _shared(kernel, program).items()},
    }
    trace = run_block(block, stimulus, clocks=count * block.interval + block.latency)
    trace.at(slice(block.latency, None, block.interval)).expect(
        {**_by_field("lanes.state", children[..., None]), "lanes.log_weight": expected[:, None]}
    )


def check_model(
    design: Design, steps: Sequence[Sequence[int]], count: int = 40, *, seed: int = 0, simulator: str = "icarus"
) -> None:
    """Start-up, then for each step's input transfers `count` parents a lane, as early and as close as is allowed."""
    rng, kernel = np.random.default_rng(seed), GoldenKernel(design)
    tunables = {f"tunables.t{index}": code for index, code in enumerate(kernel.tunables.values())}
    with open_block(ModelLanes(design, Seeds(design.seed)), simulator=simulator) as block:
        initial = block.run(tunables, design.datapath.start_clocks).when("initial.valid")
        last = np.arange(design.particles) == design.particles - 1
        initial.expect({**_by_field("initial.state", kernel.start()), "initial.last": last})
        for transfers in steps:
            ends = np.arange(len(transfers)) == len(transfers) - 1
            packet = np.array(transfers, dtype=object)
            block.run({**tunables, "accept": 1, "input_valid": 1, "input_data": packet, "input_last": ends})
            kernel.begin(transfers)
            _check_step(design, block, kernel, any_states(design, rng, (design.lanes, count)), tunables)


def _check_step(design: Design, block: Block, kernel: GoldenKernel, parents: Codes, held: dict[str, int]) -> None:
    datapath, start = design.datapath, block.clock
    clocks = datapath.lead + datapath.interval * np.arange(parents.shape[2])
    offered = np.zeros((len(parents), clocks[-1] + 1, design.lanes), dtype=np.int64)
    offered[:, clocks] = parents.transpose(0, 2, 1)
    stimulus = {**held, **_by_field("parents.state", offered), "parents.valid": np.isin(range(clocks[-1] + 1), clocks)}
    trace = block.run(stimulus, clocks[-1] + datapath.latency + 3)

    children, log_weights = kernel.propose(parents)
    proposals = trace.when("proposals.valid")
    expect_equal("clock", proposals.clocks - start, clocks + datapath.latency)
    proposals.expect(
        {**_by_field("proposals.state", children.transpose(0, 2, 1)), "proposals.log_weight": log_weights.T}
    )
    last = clocks[-1] + datapath.latency
    trace.at(slice(last, None)).expect({"status.log_offset": kernel.log_offset})
    flags = ("observed", "informative", "lost", "saturated")
    trace.at(slice(-1, None)).expect({f"status.{flag}": int(getattr(kernel, flag)) for flag in flags})
