"""Schemes that exist only in floating point, to measure the hardware schemes against."""

from dataclasses import dataclass

from pfgen.errors import PfgenError
from pfgen.schemes.base import Scheme


@dataclass(frozen=True)
class Baseline(Scheme):
    @property
    def module(self) -> str:
        return "baselines"

    @property
    def has_hardware(self) -> bool:
        return False


@dataclass(frozen=True)
class Multinomial(Baseline):
    """Each slot draws its parent by weight, independently."""

    name = "multinomial"
    bias = "unbiased"


@dataclass(frozen=True)
class Stratified(Baseline):
    """Each slot draws its parent from its own Nth of the cumulative weight."""

    name = "stratified"
    bias = "unbiased"


@dataclass(frozen=True)
class Residual(Baseline):
    """floor(N·w) copies of each particle, and multinomial draws from the remainders."""

    name = "residual"
    bias = "unbiased"


@dataclass(frozen=True)
class ResidualSystematic(Baseline):
    """Systematic resampling that counts each particle's copies in one pass, with no search."""

    name = "residual_systematic"
    bias = "unbiased"


@dataclass(frozen=True)
class Metropolis(Baseline):
    """Each slot makes log2 N accept-or-reject moves among random particles."""

    name = "metropolis"
    bias = "consistent"


@dataclass(frozen=True)
class RoundingCopy(Baseline):
    """round(N·w) copies of each particle. The counts that were rounded most make up any difference from N."""

    name = "rounding_copy"
    bias = "biased"


@dataclass(frozen=True)
class Partial(Baseline):
    """Particles above `high` times the mean weight split, to replace those below `low` times it."""

    name = "partial"
    bias = "biased"

    low: float = 0.5
    high: float = 2.0

    def __post_init__(self) -> None:
        if not 0 < self.low <= 1 <= self.high:
            raise PfgenError(
                f"partial: low is {self.low} and high is {self.high}. They are multiples of the mean weight: "
                "give a low above 0 and at most 1, and a high of at least 1."
            )


@dataclass(frozen=True)
class Soft(Baseline):
    """Heaviest first, max(1, floor(N·w)) copies that share their parent's weight, until there are N."""

    name = "soft"
    bias = "biased"


@dataclass(frozen=True)
class Auxiliary(Baseline):
    """Looks ahead: favours the parents whose noiseless move would explain the next reading.

    It suffers when the motion is much noisier than the sensor.
    """

    name = "auxiliary"
    bias = "consistent"

    @property
    def module(self) -> str:
        return self.name


BASELINES = (Multinomial, Stratified, Residual, ResidualSystematic, Metropolis, RoundingCopy, Partial, Soft, Auxiliary)
