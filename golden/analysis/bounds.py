"""Holds the compiler's programs to the model's equations in float, within the compiler's own error bounds.

Golden and the hardware both carry out these programs, so their agreement cannot show that one is miscompiled.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.golden.analysis.diagnosis import culprit, named
from pfgen.golden.analysis.operations import Operations
from pfgen.golden.analysis.side_by_side import SideBySide, Stage, Weighing
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.reference.kernel import FloatKernel, Floats, into_range
from pfgen.golden.reference.plausible import scattered_steps
from pfgen.golden.reference.sources import Feed, Sources, draw_noises
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import NOISES, Node, walk
from pfgen.graph.port_formats import code_range
from pfgen.graph.values import wrap_angle
from pfgen.logs.schema import FILTER, RESTART
from pfgen.logs.tracks import Tracks

_PARTICLES, _STARTING_PARTICLES = 128, 4096
_SCATTERED_STEPS = 48
_CLOUD_OCTAVES = 24
_MOST_STRAYS = 0.02
"""The share of a step's particles that may lie across a jump that was not foreseen."""
_NATS_THAT_MATTER = 12
_LAST_SUM_NATS, _LAST_SUM_SHARE = 0.25, 0.02
"""What adding up a log-likelihood's terms may cost."""
_MOST_SHIFT = 0.06
"""Of a distribution function. Two samples of 4,096 from one law differ by this much once in a million times."""
_HALF_STEPS = {"floor": 0.0, "cell": 0.0, "entry": 0.5, "pixel": 0.5, "pixel_bin": 0.5}
"""Operations that jump where an argument, plus this, is whole."""


def check_programs(design: Design, rows: Iterable[Mapping[str, Any]]) -> None:
    """On the rows, and on steps from all over the declared ranges. Raises `CheckFailed` at the first fault."""
    design = design.replace(particles=_PARTICLES, lanes=1, scheme="systematic")
    bounds = _Bounds(design)
    rows = list(rows)
    bounds.check_start(rows[0] if rows else {})
    golden, tracks, feeds = GoldenFilter(design), Tracks(design.filters), dict[int, Feed]()
    feed = Feed(design.readings, design.system)
    for step, values in enumerate(rows, start=1):
        golden.step(values)
        turn = tracks.follow(values)
        feed = feeds[turn.filter] = Feed(design.readings, design.system) if turn.opens else feeds[turn.filter]
        feed.advance(values)
        bounds.check_step(golden.kernel, feed, f"in step {step}")

    # These go straight to the kernel that took the last step, so the filter that they name plays no part.
    rng, any_filter = np.random.default_rng(design.seed), {FILTER: 0} if design.filters > 1 else {}
    for parent, scattered in scattered_steps(design.system, _SCATTERED_STEPS, design.seed):
        values = scattered | any_filter
        golden.kernel.begin(design.encode(values))
        golden.kernel.propose(_cloud(design, parent, rng))
        feed.advance(values)
        place = ", ".join(f"{name} = {value:.4g}" for name, value in parent.items())
        bounds.check_step(golden.kernel, feed, f"near {place}")
    bounds.check_noises()


class _Bounds:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._side_by_side = SideBySide(design)
        self._operations = Operations(self._side_by_side)
        self._noises: dict[Any, list[Any]] = {}
        self._last_frame: Sources = {}

    def check_start(self, first: Mapping[str, Any]) -> None:
        """`start` may read the inputs of the `first` row, which both sides take as they are encoded."""
        design = self._design.replace(particles=_STARTING_PARTICLES)
        kernel, inputs = GoldenKernel(design), design.system.start_inputs
        if inputs and not first:
            return
        if inputs:
            kernel.first = design.encode({**first, RESTART: 1})
            codes = design.readings.unpack(kernel.first).codes
            formats = design.readings.formats
            spans = {v.name: v for v in design.system.inputs if v.name in inputs}
            first = {**first} | {n: np.clip(formats[n].decode(codes[n]), v.low, v.high) for n, v in spans.items()}
        fixed = self._side_by_side.real_states(kernel.start())
        exact = FloatKernel(design, np.random.default_rng(design.seed), first).start()
        for state, got, wanted in zip(design.system.states, fixed, exact, strict=True):
            if state.angle:
                middle = np.angle(np.exp(1j * wanted).sum())
                got, wanted = wrap_angle(got - middle), wrap_angle(wanted - middle)
            slack = 0.0 if state.discrete else 2 * design.datapath.states[state.name].lsb + 1e-3 * np.ptp(wanted)
            if _shift(got, wanted, slack) > _MOST_SHIFT:
                place = design.system.start[state.name].place
                raise _fault(f"The starting values of {state.name}, from {place}, do not have its distribution.")

    def check_noises(self) -> None:
        """The steps were compared on the program's own draws, so those are held to their laws here."""
        exact = draw_noises(self._noises, np.random.default_rng(0), _STARTING_PARTICLES)
        for source, draws in self._noises.items():
            if _shift(np.concatenate(draws), exact[source], 1 / 32 * (source[0] == "normal")) > _MOST_SHIFT:
                raise _fault(f"A {source[0]} draw does not have its distribution.")

    def check_step(self, kernel: GoldenKernel, feed: Feed, when: str) -> None:
        system = self._design.system
        sources, present = feed.sources()
        if frame := system.frame:
            # A step without a frame makes no use of its pixels, but the core computes on those that it still has.
            key = ("frame", frame.name)
            if frame.name in present:
                self._last_frame = {key: sources[key]}
            sources |= self._last_frame
        comparison = self._side_by_side.compare(kernel, sources)
        move = comparison.children
        for source, draws in move.sources.items():
            if source[0] in NOISES and np.ndim(draws):
                self._noises.setdefault(source, []).append(draws)

        for state, fixed, exact in zip(system.states, move.fixed, move.encoded, strict=True):
            stored, root = self._design.datapath.states[state.name], system.proposal[state.name]
            low, high = map(stored.decode, code_range(state, stored))
            kept = exact if state.angle else np.clip(exact, low, high)
            errors = wrap_angle(fixed - kept) if state.angle else fixed - kept
            self._hold(state.name, root, move, errors, when)
            unclipped = (kept == exact) & (np.abs(kept - fixed) < np.minimum(fixed - low, high - fixed))
            self._hold_operations(root, move, np.where(unclipped, errors, np.nan), 2 * stored.lsb, when)
        if comparison.weighing and comparison.weighing.near.any():
            self._check_weights(comparison.weighing, move, when)
        derived = self._side_by_side.derived(move)
        for (name, root), fixed, exact in zip(system.derived.items(), derived.fixed, derived.encoded, strict=True):
            self._hold(name, root, derived, fixed - exact, when)
            self._hold_operations(root, derived, np.nan, self._design.datapath.derived[name].lsb, when)

    def _check_weights(self, weighing: Weighing, move: Stage, when: str) -> None:
        """Of a particle with next to no weight, it is only asked that it gets next to none."""
        root, ratio = self._side_by_side.log_likelihood, self._design.system.log_ratio
        floor = weighing.encoded[weighing.near].max() - _NATS_THAT_MATTER
        errors = np.maximum(weighing.fixed, floor) - np.maximum(weighing.encoded, floor)
        errors[~weighing.near & (errors < 0)] = 0
        errors[self._across_a_jump(ratio, move.sources)] = 0
        self._hold("log_likelihood", root, weighing, errors, when)

        self._hold_operations(ratio, move, np.nan, _LAST_SUM_NATS, when)
        judged = (weighing.encoded > floor) & np.isfinite(weighing.fixed) & (not ratio.uses)
        allowed = _LAST_SUM_NATS + _LAST_SUM_SHARE * np.abs(weighing.encoded)
        self._hold_operations(
            root, weighing, np.where(judged & (weighing.fixed > floor), errors, np.nan), allowed, when
        )

    def _hold_operations(self, root: Node, stage: Stage, errors: Any, allowed: Any, when: str) -> None:
        for node, error in self._operations.strays(root, stage, errors, allowed):
            raise _fault(f"The result of {named(node)} is off by {error:.3g} {when}.")

    def _hold(self, name: str, root: Node, stage: Stage, errors: Floats, when: str) -> None:
        bound = self._side_by_side.bound(name)
        beyond = np.abs(np.nan_to_num(errors)) > bound * (1 + 1e-6) + 1e-12 * self._reach(name)
        if beyond.mean() <= _MOST_STRAYS:
            return
        beyond &= ~self._across_a_jump(root, stage.sources)
        if beyond.mean() > _MOST_STRAYS:
            worst = culprit(self._side_by_side, root, stage, beyond / beyond.sum()) or root
            raise _fault(
                f"{name} is off by {np.abs(errors[beyond]).max():.3g} {when}, and the compiler's bound is {bound:.3g}. "
                f"The error arises in {named(worst)}."
            )

    def _reach(self, name: str) -> float:
        """The size of the numbers in which float itself rounds."""
        return next((max(-s.low, s.high) for s in self._design.system.states if s.name == name), 0.0)

    def _across_a_jump(self, root: Node, sources: Sources) -> Any:
        """The particles for which a rounding within its bound could put a value on the other side of a jump."""
        evaluator, slack = Evaluator([root]), self._side_by_side.slack
        values = dict(zip(evaluator.nodes, evaluator.all_values(sources), strict=True))
        doubts = [np.zeros(_PARTICLES, dtype=bool)]
        for node in walk([root]):
            if node.op == "positive":
                doubts.append(np.abs(values[node.args[0]]) < slack(node.args[0]))
            elif node.op in ("wrap", "atan2", "phase"):
                doubts.append(math.pi - np.abs(values[node]) < slack(node))
            elif node.op in _HALF_STEPS:
                shifted = ((values[arg] + _HALF_STEPS[node.op], slack(arg)) for arg in node.args if arg.op != "frame")
                doubts += [np.abs(value - np.round(value)) < reach for value, reach in shifted]
        # A sum's terms lie along a first axis.
        return np.any([np.atleast_2d(doubt | doubts[0]).any(axis=0) for doubt in doubts], axis=0)


def _cloud(design: Design, centre: Mapping[str, float], rng: np.random.Generator) -> Any:
    """The codes [state, lane, particle] of particles at every distance from the centre."""
    states = design.system.states
    distances = 2.0 ** -rng.uniform(0, _CLOUD_OCTAVES, _PARTICLES) * rng.normal(size=(len(states), _PARTICLES))
    values = [centre[s.name] + (s.high - s.low) * row for s, row in zip(states, distances, strict=True)]
    codes = []
    for state, row in zip(states, into_range(design.system, values, _PARTICLES)[0], strict=True):
        stored = design.datapath.states[state.name]
        codes.append(np.clip(np.rint((row - stored.offset) / stored.lsb), *code_range(state, stored)))
    return np.array(codes, dtype=np.int64)[:, np.newaxis]


def _shift(got: Floats, wanted: Floats, slack: float) -> float:
    """The Kolmogorov-Smirnov distance between two samples, forgiving each value a move of `slack`."""

    def excess(these: Floats, those: Floats) -> float:
        below = np.searchsorted(np.sort(those), np.sort(these) + slack, side="right") / len(those)
        return float(np.max(np.arange(1, len(these) + 1) / len(these) - below))

    return max(excess(got, wanted), excess(wanted, got))


def _fault(what: str) -> CheckFailed:
    return CheckFailed(
        f"The compiled model does not compute its equations. {what} This is a fault in pfgen: report it."
    )
