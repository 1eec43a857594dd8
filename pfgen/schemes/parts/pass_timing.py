"""Latencies of the blocks that the network, split and disturbance schemes are built from."""

from pfgen.core.sizes import Pipeline

RATIO_CLOCKS = 2
LOG_SUM_CLOCKS = 4
REWEIGH_CLOCKS = 2


def tree_depth(leaves: int) -> int:
    return (leaves - 1).bit_length()


def sorter_latency(count: int, *, varying: bool = False) -> int:
    """From the last of `count` keys in to the first one out. A sorter built for `varying` counts rounds them up."""
    levels = tree_depth(count)
    return 4 * levels + 3 + ((1 << levels) - count if varying else 0)


def selection_delay(pipeline: Pipeline, selection_clocks: int) -> int:
    """From `start` to the start of a selection whose first parent must not come before the model is ready."""
    return max(0, pipeline.model_lead - selection_clocks)


def pass_clocks(pipeline: Pipeline, selection_clocks: int, parents: int) -> int:
    """From the start of a selection to the proposal of the last of its `parents`."""
    return selection_clocks + pipeline.model_latency + (parents - 1) * pipeline.interval


def times(factor: int, symbol: str) -> str:
    return symbol if factor == 1 else f"{factor}·{symbol}"
