"""All that a scheme may know of a design."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Sizes:
    particles: int
    lanes: int
    filters: int = field(default=1, kw_only=True)

    @property
    def per_lane(self) -> int:
        return self.particles // self.lanes


@dataclass(frozen=True)
class Pipeline(Sizes):
    """The sizes, with the clock counts of the blocks on either side of the resampler. These need the compiler."""

    model_lead: int
    """The least clocks from a step's start to its first parent."""
    model_latency: int
    """From a parent to its weighted child."""
    interval: int
    """The least clocks between parents."""
    sums_latency: int
    """From the last weighted particle to each lane's sum of weights."""
    totals_latency: int
    """From the last weighted particle to the log of the mean weight."""
    estimate_latency: int
    """From the last weighted particle to the estimate."""
    estimator_period: int
    """The least clocks from one step's last weighted particle to the next one's."""
    ess_latency: int = 0
    """From the last weighted particle to the log of the effective sample size, if the scheme asks for that."""
    feedback_clocks: int = 0
    """The least clocks from the last weighted particle to the next `start`, if that step reads this one's result."""
