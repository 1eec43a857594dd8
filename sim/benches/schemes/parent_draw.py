"""ParentDraw against golden's."""

import numpy as np

from pfgen.golden.schemes.parts.parent_draw import draw
from pfgen.hdl.schemes.imh.parent_draw import ParentDraw
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_parent_draw(slots: int, lanes: int, interval: int = 1, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Steps with no extra draws, some and the most; each drawn, and then held."""
    rng = np.random.default_rng(seed)
    block = ParentDraw(slots, lanes, most_extra=16, interval=interval)
    with open_block(block, simulator=simulator) as running:
        for extra, hold in [(extra, hold) for extra in (0, 5, 16) for hold in (False, True)]:
            numbers = np.arange(-extra, slots)
            ticks = 1 + interval * np.arange(len(numbers))
            words = rng.integers(1 << 32, size=(ticks[-1] + block.latency + interval, lanes))
            began = running.clock
            trace = running.run({"start": [1], "extra": extra, "hold": hold, "random": words})

            slot, shift = draw(words[ticks].T, slots)
            expect_equal("advance", trace.when("advance").clocks - began, ticks[:0] if hold else ticks)
            if hold:
                numbers, ticks = numbers[extra:], ticks[extra:]
                slot, shift = np.tile(numbers, (lanes, 1)), np.zeros_like(numbers)
            draws = trace.when("valid")
            expect_equal("clock", draws.clocks - began, ticks - 1 + block.latency)
            draws.expect({"slot": slot.T, "shift": shift, "kept": numbers >= 0, "last": numbers == slots - 1})
