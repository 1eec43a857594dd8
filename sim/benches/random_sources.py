"""The LFSR and the Gaussian source against golden."""

import numpy as np

from pfgen.formats.random_streams import WORD_BITS, gaussian_table
from pfgen.golden.exact.model.gaussian import gaussian_source
from pfgen.golden.exact.model.lfsr import Lfsr as GoldenLfsr
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.model.gaussian import Gaussian
from pfgen.sim.block.harness import run_block


def check_lfsr(seed: int, clocks: int, *, simulator: str = "icarus") -> None:
    advance = np.random.default_rng(seed).random(clocks) < 0.8
    trace = run_block(Lfsr(Seeds(seed), "bench"), {"advance": advance}, simulator=simulator)
    words = GoldenLfsr(seed, ["bench"]).words(clocks)[0]
    trace.expect({"word": words[np.cumsum(advance) - advance]})


def check_gaussian(unit: float, clocks: int, *, seed: int = 0, simulator: str = "icarus") -> None:
    magnitudes = gaussian_table(unit)
    extremes = [0, 0x01FF_01FF, 0x03FF_03FF, 0x03FF_01FF]
    words = np.concatenate([extremes, np.random.default_rng(seed).integers(1 << WORD_BITS, size=clocks)])
    trace = run_block(Gaussian(magnitudes), {"word": words}, clocks=len(words) + Gaussian.latency, simulator=simulator)
    trace.at(slice(Gaussian.latency, None)).expect({"draw": gaussian_source(magnitudes)(words)})
