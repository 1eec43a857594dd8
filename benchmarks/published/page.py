"""Writes docs/results/claims.md. Each paper has a section, which can be replaced alone."""

import re
from collections.abc import Mapping, Sequence

from published.verdicts import MARGIN, Check, Claim

_OUTCOMES = {True: "yes", False: "no", None: "undecided"}

INTRODUCTION = f"""\
# The papers' claims, measured

Five papers propose the schemes that pfgen builds. This page reruns their experiments, with pfgen's reading of each
scheme. [Choosing a scheme](../guide/schemes.md) draws the conclusions.

    ./run bench claims [PAPER ...] [--effort X] [--workers W | --scheduler ADDRESS]

That command writes this page, verdicts included, and resumes if it is interrupted. `--effort` multiplies the runs.

Accuracy is that of the float engine with one lane, and all the schemes in a test filter the same drawn logs. Two
means are followed by their ratio, with its 95% confidence interval. One is *below* the other if that interval is
under 1, and *matches* it if the interval is under {MARGIN}. An interval that spans the limit leaves its test
undecided. A claim **holds** if every test passes, **holds in part** if some do, and **does not hold** if none
does and one fails. If no test is decided, neither is the claim. Asides do not count toward the verdict."""


def section(title: str, source: str, claims: Sequence[Claim]) -> str:
    parts = [f"## {title}", source]
    for claim in claims:
        parts += [
            f"### {claim.statement}",
            f"**{claim.verdict.capitalize()}.** {claim.method}",
        ]
        rows = [*map(_row, claim.checks), *(_row(aside, "*Aside.* ") for aside in claim.asides)]
        parts.append("\n".join(["| Test | Measured | Passes |", "|---|---|---|", *rows]))
    return "\n\n".join(parts)


def sections_of(text: str) -> dict[str, str]:
    return {found[1]: found[0].strip() for found in re.finditer(r"^## ([^\n]+)\n.*?(?=^## |\Z)", text, re.M | re.S)}


def page(sections: Mapping[str, str]) -> str:
    summary = ["| Paper | Claim | Verdict |", "|---|---|---|"]
    for title, text in sections.items():
        link = f"[{title}](#{title.lower().replace(' ', '-')})"
        claims = re.findall(r"^### (.+)\n\n\*\*(.+?)\.\*\*", text, re.M)
        summary += [f"| {link} | {statement} | {verdict} |" for statement, verdict in claims]
    return "\n\n".join([INTRODUCTION, "\n".join(summary), *sections.values()]) + "\n"


def _row(check: Check, prefix: str = "") -> str:
    return f"| {prefix}{check.test} | {check.measured} | {_OUTCOMES[check.passed]} |"
