"""Puts what an audit found into words, and traces each error to the reading or the expression that causes it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.compiler.analysis.plausible_readings import alike
from pfgen.golden.analysis.audit import Audit, Exhibit
from pfgen.golden.analysis.build_up import ColumnError
from pfgen.golden.analysis.side_by_side import SideBySide, Stage
from pfgen.golden.analysis.step_errors import Cause
from pfgen.golden.analysis.yardsticks import LARGEST
from pfgen.golden.reference.kernel import Floats
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node, Source, walk

_MOST_NODES_TRIED = 60
_NAMES = {
    "linear": "sum",
    "reciprocal": "division",
    "log": "logarithm",
    "sqrt": "square root",
    "standardised": "residual",
    "positive": "comparison",
    "where": "choice",
    "curve": "function",
    "interpolate": "table",
    "entry": "table",
    "cell": "table",
    "total": "sum",
    "pixel": "pixels' bits",
    "pixel_bin": "pixels' bits",
}


@dataclass(frozen=True)
class Finding:
    """Something that `check` found wrong."""

    kind: str
    """`saturation`, `resolution`, `lost` or `disagreement`."""
    subject: str
    """A state's name, or a column's."""
    message: str


def resolution_findings(audit: Audit) -> list[Finding]:
    """One for each cause, by the column that it harms most."""
    findings: dict[str, Finding] = {}
    for error in audit.shortfalls():
        cause = _cause(audit, error)
        subject = error.column.of[0] if error.column.of else error.column.name
        findings.setdefault(cause, Finding("resolution", subject, f"{_effect(error)}, {cause}."))
    return list(findings.values())


def saturation_findings(audit: Audit) -> list[Finding]:
    findings = []
    for state in audit.design.system.states:
        if seen := audit.saturations.get(state.name):
            furthest = seen.high if seen.high > state.high else seen.low
            message = (
                f"{state.name} saturated, first in step {seen.first_step}: its range is {state.low:.10g} to "
                f"{state.high:.10g}, and particles were heading for {furthest:.6g}. An edge that is real is written "
                "with pf.clip."
            )
            findings.append(Finding("saturation", state.name, message))
    return findings


def rounded_reading(audit: Audit, error: ColumnError) -> Source | None:
    """The reading or tunable parameter whose rounding at the ports does most, if that is the error's cause."""
    if error.cause not in (Cause.MOVE_READINGS, Cause.WEIGHT_READINGS) or not (scene := _scene(audit, error)):
        return None
    root, stage, exhibit = scene
    evaluate, exact = Evaluator([root]), exhibit.comparison.readings
    (as_sent,) = evaluate(stage.sources)

    def harm(source: Source) -> float:
        return _mean_square(evaluate(stage.sources | {source: exact[source]})[0], as_sent, exhibit.weights)

    rounded = [source for source in sorted(root.uses, key=str) if source[0] in ("reading", "tunable")]
    rounded.sort(key=lambda source: stage.sources[source] == exact[source])
    return max(rounded[:_MOST_NODES_TRIED], key=harm, default=None)


def _effect(error: ColumnError) -> str:
    column, size = error.column, f"{error.size:.2g}"
    if column.statistic == "likelihood":
        return f"The summed log_likelihood is off by about {error.size:,.1f}"
    if column.statistic in ("sd", "ess"):
        return f"{column.name} is off by {min(error.size, 1):.0%}" + " or more" * (error.size > 1)
    return f"{column.name} is off by {size} sd" + " or more" * (error.size > LARGEST / 2)


def _cause(audit: Audit, error: ColumnError) -> str:
    design, column = audit.design, error.column
    if source := rounded_reading(audit, error):
        kind, name = source
        step = (design.datapath.tunables if kind == "tunable" else design.readings.formats)[name].lsb
        columns = alike(design.system).get(name) if kind == "reading" else None
        subject = f"each of {columns[0]} to {columns[-1]}" if columns else name
        return f"as {subject} is sent in steps of {step:.3g}"
    if error.cause == Cause.OUTPUT:
        step = design.output_packet[column.name].format.lsb
        if column.statistic == "value":
            return f"from the update at {design.system.update[column.name].place}, which has steps of {step:.3g}"
        if column.statistic == "derived":
            return f"from the output at {design.system.derived[column.name].place}, which has steps of {step:.3g}"
        return (
            "in the estimator"
            if column.statistic == "likelihood"
            else f"in the estimator, whose field has steps of {step:.3g}"
        )
    if (scene := _scene(audit, error)) and not _rounding_dominates(audit, *scene):
        root, stage, exhibit = scene
        return f"mostly from {named(culprit(audit.side_by_side, root, stage, exhibit.weights) or root)}"
    if error.state and error.cause in (Cause.START, Cause.MOVE):
        return f"as {error.state} is stored in steps of {design.datapath.states[error.state].lsb:.3g}"
    return "from the range and the rounding of the log-weights"


def _scene(audit: Audit, error: ColumnError) -> tuple[Node, Stage, Exhibit] | None:
    """The equation in which the error arises, and the step that shows it best."""
    moving = error.cause in (Cause.MOVE_READINGS, Cause.MOVE)
    exhibit = audit.exhibits.get((error.cause, error.state if moving else None))
    if exhibit is None:
        return None
    if moving and error.state:
        return audit.design.system.proposal[error.state], exhibit.comparison.children, exhibit
    assert exhibit.comparison.weighing
    return audit.side_by_side.log_likelihood, exhibit.comparison.weighing, exhibit


def _rounding_dominates(audit: Audit, root: Node, stage: Stage, exhibit: Exhibit) -> bool:
    """Whether the result's last rounding, and not its expression, makes most of its error."""
    roots = list(audit.design.system.proposal.values())
    row = roots.index(root) if stage is exhibit.comparison.children else ...
    whole = _mean_square(stage.fixed[row], stage.encoded[row], exhibit.weights)
    return max(_harms(audit.side_by_side, root, stage, exhibit.weights).values(), default=0.0) <= whole / 3


def culprit(side_by_side: SideBySide, root: Node, stage: Stage, weights: Floats) -> Node | None:
    """The innermost expression whose own error makes up much of the result's."""
    harms = _harms(side_by_side, root, stage, weights)
    worst = max(harms.values(), default=0.0)
    return next((node for node, harm in harms.items() if harm > worst / 3), None)


def named(node: Node) -> str:
    return f"the {_NAMES.get(node.op, node.op)} at {node.place}"


def _harms(side_by_side: SideBySide, root: Node, stage: Stage, weights: Floats) -> dict[Node, float]:
    """For each expression, the mean square error of the root if only that one is taken from fixed point."""
    parts = side_by_side.parts(root, stage)
    (exact,) = Evaluator([root])(stage.sources)
    suspects = [node for node in walk([root]) if node in parts and node.args][-_MOST_NODES_TRIED:]
    return {
        node: _mean_square(Evaluator([root], given=[node])(stage.sources, parts[node])[0], exact, weights)
        for node in suspects
    }


def _mean_square(got: Any, wanted: Any, weights: Floats) -> float:
    """Of the difference, over the particles for which that is a number."""
    with np.errstate(all="ignore"):
        return float(np.sum(weights * np.nan_to_num(got - wanted, posinf=0, neginf=0) ** 2))
