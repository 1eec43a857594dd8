"""The bit-exact filter: for the same input words, it gives the core's output words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.core.input_packet import FILTER, RESTART
from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.exact.estimator.estimator import GoldenEstimator
from pfgen.golden.exact.filter_values import GoldenValues
from pfgen.golden.exact.model.kernel import Codes, GoldenKernel
from pfgen.golden.exact.streams import FilterStreams
from pfgen.golden.schemes.exact_base import ExactScheme, build_scheme


class GoldenFilter:
    """A core just after its reset. `tunables` are codes that replace the design's; `weighted` is the last step's.

    `tables` are the loadable ones, as another filter's `kernel.tables`. With several filters, `kernel`, `scheme` and
    `particles` are those of the filter that took the last step.
    """

    def __init__(
        self, design: Design, tunables: Mapping[str, int] | None = None, tables: dict[str, Codes] | None = None
    ) -> None:
        self.design = design
        self.kernel = GoldenKernel(design, tables)
        self.tunables = self.kernel.tunables
        self.tunables.update(tunables or {})
        self.scheme = build_scheme(design, self.kernel)
        self._estimator = GoldenEstimator(design)
        self._values = GoldenValues(design) if design.system.values else None
        self.brought = self.scheme.carried
        """The log-weights that the last step's particles began with."""
        self._started: dict[int, tuple[GoldenKernel, ExactScheme, GoldenEstimator, GoldenValues | None]] = {}
        self._pixels: Sequence[int] = ()

    def step(self, values: Mapping[str, Any]) -> Estimate:
        """Filter one row of inputs and observations, in the model's units."""
        return self.design.decode(self.step_packet(self.design.encode(values)))

    def step_packet(self, transfers: Sequence[int]) -> int:
        """The output TDATA for one input packet. With several filters, both have TID above their last word."""
        design = self.design
        if design.filters == 1:
            return self._step(transfers)
        fields, output = design.input_packet.unpack(transfers[-1]), design.output_packet
        number = fields[FILTER]
        transfers = self._with_last_frame(transfers)
        if number >= design.filters:
            return number << output[FILTER].offset | Flags.LOST.value << output["flags"].offset
        if fields[RESTART] or number not in self._started:
            self._restart(number, transfers)
        self.kernel, self.scheme, self._estimator, self._values = self._started[number]
        return number << output[FILTER].offset | self._step(transfers)

    def _with_last_frame(self, transfers: Sequence[int]) -> Sequence[int]:
        """The filters share one memory for frames, so a packet without pixels finds the last that any filter had."""
        elements = self.design.streams.elements
        if not self.design.system.frame or len(transfers) <= elements:
            return transfers
        self._pixels = transfers[elements:-1] or self._pixels
        return (*transfers[:elements], *self._pixels, transfers[-1])

    def _restart(self, number: int, transfers: Sequence[int]) -> None:
        design = self.design
        kernel = GoldenKernel(design, self.kernel.tables, FilterStreams(design, number))
        kernel.tunables, kernel.first = self.tunables, transfers
        values = GoldenValues(design) if design.system.values else None
        self._started[number] = kernel, build_scheme(design, kernel), GoldenEstimator(design), values

    def _step(self, transfers: Sequence[int]) -> int:
        kernel, self.brought = self.kernel, self.scheme.carried
        kernel.begin(transfers)
        self.weighted = weighted = self.scheme.propose()
        flags = Flags(Flags.SATURATED * kernel.saturated | Flags.LOST * kernel.lost)
        summary = self._estimator.summarise(
            *weighted, observed=kernel.observed, log_offset=kernel.log_offset, flags=flags
        )
        self.scheme.select(weighted, summary.totals)
        if not self._values:
            return summary.word
        word = self._values.update(summary.word, kernel.shared_values)
        kernel.values = self._values.visible
        return word

    def particles(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The particles after resampling, as states[K, N] in the model's units, and weights[N] that sum to one."""
        states, log_weights = self.scheme.particles()
        formats = self.design.datapath.states.values()
        values = [f.offset + codes.ravel() * f.lsb for f, codes in zip(formats, states, strict=True)]
        weights = np.exp2((log_weights.ravel() - log_weights.max()) * LOG_WEIGHT.lsb)
        return np.array(values), weights / weights.sum()
