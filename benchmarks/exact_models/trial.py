"""Puts one case through pfgen as a user would, and does what its warnings say."""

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


def attempt(case: Case, source: str, engine: str, bits: int | None) -> Outcome:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pfgen.PfgenWarning)
        try:
            estimates = pfgen.run(_design(Path(folder), source, bits), case.log, engine=engine).estimates
        except pfgen.PfgenError as error:
            return Outcome(refusal=str(error))
    return Outcome(case.errors(estimates), [str(warning.message) for warning in caught])


def _design(folder: Path, source: str, bits: int | None) -> pfgen.Design:
    (folder / "model.py").write_text(source)
    return pfgen.Design(folder / "model.py", particles=PARTICLES, bits=bits)
