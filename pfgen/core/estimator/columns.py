"""The columns of an estimate: their names, their order and what each means."""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass

_NAMES_AND_MEANINGS = {
    "mean": ("{0}", "Weighted mean"),
    "sd": ("{0}_sd", "Standard deviation of {0}"),
    "derived": ("{0}", "Weighted mean"),
    "covariance": ("cov_{0}_{1}", "Covariance of {0} and {1}"),
    "heaviest": ("{0}_heaviest", "The heaviest particle's {0}"),
    "value": ("{0}", "Filter value, as updated from this step"),
    "ess": ("ess", "Effective sample size"),
    "likelihood": ("log_likelihood", "Of this step's observations, in nats"),
}


@dataclass(frozen=True)
class EstimateColumn:
    statistic: str
    """One of a design's `outputs`, "derived", or a filter "value"."""
    of: tuple[str, ...] = ()
    """The states, or the derived output, that it describes."""

    @property
    def name(self) -> str:
        return _NAMES_AND_MEANINGS[self.statistic][0].format(*self.of)

    @property
    def meaning(self) -> str:
        return _NAMES_AND_MEANINGS[self.statistic][1].format(*self.of)


def estimate_columns(
    states: Collection[str], angles: Collection[str], derived: Iterable[str], outputs: Collection[str]
) -> tuple[EstimateColumn, ...]:
    """In the order of the output packet and of an estimates file. `angles` are those of the states that wrap."""
    on_a_line = [name for name in states if name not in angles]
    every_column = [
        *(EstimateColumn(statistic, (name,)) for name in states for statistic in ("mean", "sd")),
        *(EstimateColumn("derived", (name,)) for name in derived),
        *(EstimateColumn("covariance", pair) for pair in itertools.combinations(on_a_line, 2)),
        *(EstimateColumn("heaviest", (name,)) for name in states),
        EstimateColumn("ess"),
        EstimateColumn("likelihood"),
    ]
    return tuple(column for column in every_column if column.statistic in {"derived", *outputs})
