"""One of the split scheme's sets against its golden model."""

import numpy as np

from pfgen.formats.linear_weights import WEIGHT_TABLE
from pfgen.formats.random_streams import WORD_BITS
from pfgen.golden.schemes.split import draw_members
from pfgen.hdl.schemes.split.particle_set import ParticleSet
from pfgen.schemes.split import UNIFORM_BITS, set_size
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_particle_set(particles: int, *, simulator: str = "icarus") -> None:
    """Fill the set and draw from it, again and again, as either set: the second is short if `particles` is odd."""
    rng = np.random.default_rng(particles)
    size, heaviest = set_size(particles), WEIGHT_TABLE[0]
    fillings = [
        np.full(size, heaviest),
        np.sort(rng.integers(heaviest, size=particles // 2))[::-1],
        np.where(np.arange(size) == 0, heaviest, 0),
        np.where(np.arange(particles // 2) < 3, 1, 0),
    ]
    words = np.array([0, (1 << WORD_BITS) - 1, *rng.integers(1 << WORD_BITS, size=particles)])
    members = ParticleSet(particles)
    with open_block(members, simulator=simulator) as block:
        for weights in fillings:
            slots = rng.permutation(particles)[: weights.size]
            add = {"add": np.ones_like(slots), "add_last": slots == slots[-1], "slot": slots, "weight": weights}
            block.run(add, weights.size + 1)
            trace = block.run({"uniform": words >> (WORD_BITS - UNIFORM_BITS)}, words.size + members.latency)
            expect_equal("total", trace["total"][:1], [weights.sum()])
            expect_equal("parent", trace["parent"][members.latency :], slots[draw_members(weights.cumsum(), words)])
