"""Puts one case through pfgen as a user would, and does what its warnings say."""

import re
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import pfgen
from exact_models.case import Case, Errors

PARTICLES = 4096


@dataclass
class Outcome:
    """Of one engine. A model that was refused has no errors."""

    errors: Errors | None = None
    warnings: list[str] = field(default_factory=list)
    refusal: str = ""

    @property
    def right(self) -> bool:
        return self.errors is not None and Errors(*self.errors).right

    @property
    def verdict(self) -> str:
        if self.errors is None:
            return "refused"
        if self.right:
            return "right, but warned" if self.warnings else "right"
        return "wrong, and warned" if self.warnings else "WRONG IN SILENCE"


def attempt(case: Case, source: str, engine: str, bits: int | None, particles: int = PARTICLES) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pfgen.PfgenWarning)
        try:
            estimates = pfgen.run(_design(source, bits).replace(particles=particles), case.log, engine=engine).estimates
        except pfgen.PfgenError as error:
            return Outcome(refusal=str(error))
    return Outcome(case.errors(estimates), [str(warning.message) for warning in caught])


def remedies(case: Case, bits: int | None) -> dict[str, str]:
    """Each remedy that `check` prints, with the verdict on the case once that is applied."""
    advice = pfgen.check(_design(case.source, bits), case.log, runs=2).remedy
    verdicts = {}
    for remedy in filter(None, advice.removesuffix(".").split(", or ")):
        source, new_bits = follow(remedy, case.source, bits)
        verdicts[remedy] = attempt(case, source, "golden", new_bits).verdict
    return verdicts


def follow(remedy: str, source: str, bits: int | None) -> tuple[str, int | None]:
    """The model's text and the `--bits` of a user who has only the remedy's words to go by."""
    for clause in (remedy[0].lower() + remedy[1:]).split(", and "):
        if found := re.fullmatch(r"use --bits (\d+)", clause):
            bits = int(found[1])
        elif clause.startswith("leave out --bits"):
            bits = None
        elif found := re.fullmatch(r"declare (\w+) with (resolution=\S+)", clause):
            call = rf"(\b{found[1]} = pf\.\w+\(.*?)(, )?(resolution=[^)]*)?\)\n"
            source = re.sub(call, rf"\1, {found[2]})\n", source).replace("(, ", "(")
        elif found := re.fullmatch(r"(?:widen|narrow) the range of (\w+) to \((.*)\)", clause):
            source = re.sub(rf"(\b{found[1]} = pf\.State\()[^,]*, [^,)]*", rf"\g<1>{found[2]}", source)
        else:
            raise ValueError(f"No user could follow {clause!r}.")
    return source, bits


def _design(source: str, bits: int | None) -> pfgen.Design:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(source)
        return pfgen.Design(Path(folder, "model.py"), particles=PARTICLES, bits=bits)
