"""How a frame's pixels travel and are stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.limits import MAX_HISTOGRAM_BINS

CHANNEL_BITS = 8


@dataclass(frozen=True)
class FrameShape:
    """Each channel arrives as a byte that spans `low` to `high`, and the frame memory keeps its top `bits`."""

    name: str
    rows: int
    columns: int
    channels: int
    low: float
    high: float
    bits: int

    @property
    def pixels(self) -> int:
        return self.rows * self.columns

    @property
    def lsb(self) -> float:
        return (self.high - self.low) / ((1 << CHANNEL_BITS) - 1)

    @property
    def stored_width(self) -> int:
        return self.bits * self.channels

    @property
    def bins(self) -> int:
        """A histogram has a bin for each value of a stored pixel."""
        return 1 << self.stored_width

    @property
    def array_shape(self) -> tuple[int, ...]:
        return (self.rows, self.columns) if self.channels == 1 else (self.rows, self.columns, self.channels)

    def as_channels(self, frame: Any) -> Any:
        """A user's frame as floats of shape (rows, columns, channels)."""
        if np.shape(frame) != self.array_shape:
            raise PfgenError(f"The frame {self.name!r} must have the shape {self.array_shape}, not {np.shape(frame)}.")
        pixels = np.nan_to_num(np.asarray(frame, dtype=float), nan=self.low)
        return np.clip(pixels, self.low, self.high).reshape(self.rows, self.columns, self.channels)

    def transfers(self, pixels: Any) -> Any:
        """Pixels, with their channels on the last axis, as words with the first channel in the low byte."""
        codes = np.floor((pixels - self.low) / self.lsb + 0.5).astype(np.int64)
        return (codes << CHANNEL_BITS * np.arange(self.channels)).sum(axis=-1)

    def keep(self, words: Any) -> Any:
        """What the frame memory keeps of those words."""
        tops = (words >> CHANNEL_BITS * (channel + 1) - self.bits for channel in range(self.channels))
        return sum((top & (1 << self.bits) - 1) << self.bits * channel for channel, top in enumerate(tops))

    def stored(self, pixels: Any) -> Any:
        return self.keep(self.transfers(pixels))

    def check_bins(self) -> None:
        if self.bins > MAX_HISTOGRAM_BINS:
            most = (MAX_HISTOGRAM_BINS.bit_length() - 1) // self.channels
            raise PfgenError(
                f"A histogram of {self.name!r} would have {self.bins:,} bins, and the limit is {MAX_HISTOGRAM_BINS}. "
                f"Declare the frame with bits={most} or fewer."
            )
