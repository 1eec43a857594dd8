"""Whole models, drawn from a seed, with logs and exact answers. Only `trial` imports pfgen."""

import numpy as np

from exact_models import finite_state, linear, nonlinear
from exact_models.case import Case, Draft

FAMILIES = (
    linear.level,
    linear.tracker,
    nonlinear.scale_from_state,
    linear.many_readings,
    finite_state.hidden_markov,
    linear.guided,
    nonlinear.counts,
    linear.slow,
    nonlinear.odd_noise,
    linear.coupled,
    nonlinear.curved,
    finite_state.switching,
    linear.heading,
    nonlinear.constrained,
)


def draw_case(seed: int) -> Case:
    """The families take turns, so that any run of seeds covers them evenly."""
    family = FAMILIES[seed % len(FAMILIES)]
    draft = Draft(np.random.default_rng(seed))
    family(draft)
    return Case(seed, family.__name__, draft.traits, draft.source(), draft.log, draft.exact)
