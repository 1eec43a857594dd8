"""ParticleMemory against two arrays."""

import numpy as np

from pfgen.hdl.schemes.parts.particle_memory import ParticleMemory
from pfgen.sim.block.harness import run_block


def check_particle_memory(slots: int, read_ports: int = 1, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Each step writes every slot in random order, while each port reads the step before, up to the very swap."""
    rng = np.random.default_rng(seed)
    steps, width = 5, 18
    words = rng.integers(1 << width, size=(steps, slots))
    order = rng.permuted(np.tile(np.arange(slots), (steps, 1)), axis=1)
    reads = rng.integers(slots, size=(steps, slots, read_ports))
    stimulus = {
        "write": 1,
        "write_slot": order.ravel(),
        "write_data": np.take_along_axis(words, order, axis=1).ravel(),
        "swap": np.arange(words.size) % slots == slots - 1,
        "read_slot": reads.reshape(-1, read_ports),
    }
    block = ParticleMemory(width, slots, read_ports)
    trace = run_block(block, stimulus, clocks=words.size + block.latency, simulator=simulator)
    expected = np.concatenate([before[wanted] for before, wanted in zip(words[:-1], reads[1:], strict=True)])
    trace.at(slice(slots + block.latency, None)).expect({"read_data": expected})
