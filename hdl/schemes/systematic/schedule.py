"""When each part of a step happens."""

from pfgen.core.estimator.schedule import FLAGS_CLOCK
from pfgen.core.sizes import Pipeline
from pfgen.schemes.parts.search_keys import Keys, key_clocks
from pfgen.schemes.systematic import Systematic


class Schedule:
    """The clocks of a step, from its `start`. That of a stream is its first item's, unless it is called the last."""

    def __init__(self, scheme: Systematic, pipeline: Pipeline) -> None:
        self.select = scheme.selection_delay(pipeline)
        self.total = self.select + scheme.total_clocks(pipeline)
        self.target = self.total + Keys(pipeline.per_lane).target_clocks
        self.slot = self.select + scheme.search_clocks(pipeline)
        self.verdict = self.slot - scheme.verdict_lead(pipeline)
        self.proposal = scheme.proposal_clock(pipeline, 1)
        self.weighted = self.proposal + scheme.carries_weights(pipeline)
        self.key = self.weighted + key_clocks(pipeline.lanes)

        clocks = scheme.clocks(pipeline)
        self.flags = clocks.last_weighted + FLAGS_CLOCK
        self.last_key = clocks.last_weighted + key_clocks(pipeline.lanes)
        self.log_mean = clocks.last_weighted + pipeline.totals_latency
        self.log_ess = clocks.last_weighted + pipeline.ess_latency
        self.loop = clocks.loop
