"""Groups instances into the rows of a report."""

from collections import defaultdict
from collections.abc import Mapping

from pfgen.synth.devices.resources import Resources

NAMED_BLOCKS = frozenset(
    {"proposal", "weight", "lfsr", "discriminator", "classifier", "central_unit", "scaler", "estimator"}
)
_ROW_NAMES = {"lane_scaler": "scaler"}
TOP = "top level"
_WRAPPED = "core"
"""What the wrappers that add port names and registers call their contents. It says nothing in a row's name."""


def block_of(instance: str) -> str:
    """The innermost of `NAMED_BLOCKS` that holds the instance, or else its first two levels. Lanes share a row."""
    levels = [level.rstrip("0123456789").rstrip("_$") or level for level in instance.split(".")]
    levels = [_ROW_NAMES.get(level, level) for level in levels if level != _WRAPPED]
    named = [level for level in levels if level in NAMED_BLOCKS]
    return named[-1] if named else ".".join(levels[:2]) or TOP


def by_block(instances: Mapping[str, Resources]) -> dict[str, Resources]:
    """The sum for each block, largest first."""
    blocks: defaultdict[str, Resources] = defaultdict(Resources)
    for instance, resources in instances.items():
        blocks[block_of(instance)] += resources
    return dict(sorted(blocks.items(), key=lambda row: (-row[1].luts, -row[1].ffs, row[0])))
