"""What golden and hdl both follow when several filters share a core: their random streams, and the model's clocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pfgen.core.sizes import Sizes
from pfgen.errors import PfgenError
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.random_streams import SCRAMBLE_CONSTANTS, SEED_BITS, WORD_BITS, scrambled
from pfgen.graph.node import walk

if TYPE_CHECKING:
    from pfgen.compiler.datapath import Datapath
    from pfgen.graph.traced_model import System

MOST_PARTICLES_IN_ALL = 1 << 22
"""Of all a core's filters. That is hundreds of megabits, far beyond the RAM of any listed device."""
GAP = 2
"""Idle clocks between two steps' particles, in which each random stream changes its two words for another filter's."""
LANES_A_GROUP = 4
"""Each group of lanes has its own registers for whatever goes to all of them."""
RECALL_CLOCKS = 2
"""From a filter's number to what the core has kept of its last step."""
SEED_ROUNDS = 2
"""The cipher's rounds in each clock of making a seed."""

_MOST_IN_LUT_RAM = 16
"""The most filters whose streams are read in one clock. More may go to block RAM."""
_TO_STORE = 4
"""Clocks from the last starting particle to the `start` of the step."""


def check_shareable(system: System, sizes: Sizes) -> None:
    """Raise PfgenError if these filters cannot share a core."""
    if sizes.filters * sizes.particles > MOST_PARTICLES_IN_ALL:
        raise PfgenError(
            f"{sizes.filters:,} filters of {sizes.particles:,} particles are more than the {MOST_PARTICLES_IN_ALL:,} "
            f"particles that a core can keep. Use at most --filters {MOST_PARTICLES_IN_ALL // sizes.particles}, "
            "or fewer --particles."
        )
    if system.frame and any(node.op == "first_count" for node in walk(system.filter_roots)):
        raise PfgenError(
            f"The model learns a histogram from the first frame of {system.frame.name}, and a core keeps only one. "
            "Leave --filters out, and give each filter a core of its own."
        )
    for array in system.long_arrays:
        if read := [name for name in system.start_inputs if name in array.columns]:
            raise PfgenError(
                f"start reads {read[0]}, but the elements of a long array reach only the step itself. "
                "Give start an input of its own."
            )


def seed_word(seed: int, filter_number: int, index: int) -> int:
    """A word of the seeds that a restart gives to its filter's streams.

    The cipher is a bijection, so no two streams of a core get the same seed, and none gets zero.
    """
    return scrambled(scrambled(seed) ^ (filter_number << SEED_BITS // 2 | index))


def stream_state(seed: int, filter_number: int, stream: int) -> int:
    """The first two words of a filter's stream. `Interleaving` numbers the streams."""
    first, second = (seed_word(seed, filter_number, 2 * stream + half) for half in (0, 1))
    return first | second << WORD_BITS


@dataclass(frozen=True)
class Interleaving:
    """`has_body` says whether a long array or a frame comes before a packet's last transfer.

    A restart seeds its filter's streams in turn: the resampler's, those of `start`, and then the lanes' from last to
    first. Its clocks count from the one in which the step would otherwise have been taken.
    """

    datapath: Datapath
    filters: int
    has_body: bool
    has_frame: bool

    @property
    def read_clocks(self) -> int:
        """From a filter's number to a word of its streams, or to whether it has started."""
        return 1 if self.filters <= _MOST_IN_LUT_RAM else MEMORY_READ_CLOCKS

    @property
    def admission_clocks(self) -> int:
        """From a packet's acceptance to its `start`: to hold it, look its filter up, decide, and take it."""
        return 3 + self.read_clocks

    @property
    def groups(self) -> int:
        return -(-self.datapath.lanes // LANES_A_GROUP)

    @property
    def lead(self) -> int:
        """The least clocks from a step's `start` to its first parent, for shared values and streams to be ready."""
        datapath = self.datapath
        ready = {op: slot.registered + 1 + (self.groups > 1) for op, slot in datapath.shared.slots.items()}
        waits = [ready[op] - stage for op, stage in datapath.proposal.outside.items()]
        waits += [ready[op] - stage - datapath.weight_start for op, stage in datapath.weight.outside.items()]
        at_the_end = [
            datapath.shared.outputs["log_offset"],
            *(datapath.update.program.outside if datapath.update else ()),
        ]
        waits += [ready[op] - datapath.unlevelled_latency for op in at_the_end]
        # A stream's address is carried and copied before it is read.
        return max(2 + self.read_clocks + GAP, datapath.arrival_lead, *waits)

    @property
    def lone_streams(self) -> int:
        """Those that are not in a lane."""
        return 1 + len(self.datapath.start.noises)

    @property
    def lane_streams(self) -> int:
        return self.datapath.lanes * len(self.datapath.proposal.noises)

    @property
    def seed_interval(self) -> int:
        """The clocks from one stream's seed to the next, which a seed takes to pass through one lane's stream."""
        return 3 + self.read_clocks

    @property
    def seed_latency(self) -> int:
        """From the beginning of a restart to its first word of seed."""
        return 2 + len(SCRAMBLE_CONSTANTS) // SEED_ROUNDS

    def seeded(self, streams: int) -> int:
        """The clock of a restart in which the last word for its first `streams` comes."""
        return self.seed_latency + (streams - 1) * self.seed_interval + 1

    @property
    def first_draw(self) -> int:
        """The clock of a restart in which its first starting particle is drawn. The others follow one a clock."""
        return max(self.seeded(self.lone_streams) + 1, self.datapath.shared.latency)

    @property
    def restart_clocks(self) -> int:
        last_particle = self.first_draw + self.datapath.particles - 1 + self.datapath.start.latency
        return max(last_particle + _TO_STORE - 1, self.seeded(self.lone_streams + self.lane_streams))
