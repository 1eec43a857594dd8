"""Where a design's filter values meet its estimate, and when."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from pfgen.core.estimator.columns import EstimateColumn
from pfgen.core.sizes import Pipeline
from pfgen.graph.node import Source
from pfgen.graph.traced_model import System

if TYPE_CHECKING:  # A float run does not load the compiler.
    from pfgen.compiler.filter_values import Update
    from pfgen.core.estimator.statistics import Statistics

_OUTPUT_OF_LEAF = {"mean": "mean", "log_likelihood": "likelihood"}


def outputs_read(system: System) -> list[str]:
    """The outputs that a model's update cannot do without."""
    return [
        output for leaf, output in _OUTPUT_OF_LEAF.items() if any(n.depends_on(leaf) for n in system.update.values())
    ]


def fields_read(update: Update, statistics: Statistics) -> dict[Source, str]:
    """The field of the estimator's word that feeds each input of the update."""
    fields = {}
    for (leaf, name), number_format in update.statistics.items():
        fields[leaf, name] = field = statistics.source_fields[EstimateColumn(_OUTPUT_OF_LEAF[leaf], (name,)).name]
        if statistics.packet[field].format != number_format:
            raise NotImplementedError(f"The update was compiled for {field} in another format than the estimator's.")
    return fields


def update_clocks(update: Update) -> int:
    """From the estimator's word to the estimate that has the new values: to hold that word, and the program."""
    return 1 + update.program.latency


def with_update(pipeline: Pipeline, update: Update, system: System) -> Pipeline:
    """An update must end before the next step does. For a delay of 1, it must end before that step is taken."""
    latency = pipeline.estimate_latency + update_clocks(update)
    if pipeline.filters > 1:  # Then only the same filter's next step waits for it.
        period = max(pipeline.estimator_period, update_clocks(update))
        return replace(pipeline, estimate_latency=latency, estimator_period=period)
    stored = latency + 1
    return replace(
        pipeline,
        estimate_latency=latency,
        estimator_period=max(pipeline.estimator_period, stored),
        feedback_clocks=stored + 1 if any(value.delay == 1 for value in system.values) else 0,
    )
