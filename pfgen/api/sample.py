"""`pfgen.sample`: draw a log from a model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.golden.reference.sampling import draw_rows
from pfgen.logs import write_log
from pfgen.support import progress
from pfgen.support.files import PathLike


@dataclass(frozen=True)
class Sample:
    steps: int
    output: PathLike | None
    log: Mapping[str, NDArray[Any]] = field(repr=False)
    """Arrays by column, which `run` takes as a log. Empty unless they were kept."""

    def as_dict(self) -> dict[str, Any]:
        return {"steps": self.steps, "output": self.output}

    def __str__(self) -> str:
        return f"Drew {self.steps:,} steps" + (f" into {self.output}" if self.output else "")


def sample(design: Design, steps: int = 100, *, output: PathLike | None = None, keep: bool = True) -> Sample:
    """Draw inputs, observations and truth from the design's model, with its seed.

    With several filters, each has a track of its own, and they take turns.

    `output` names a .csv, .csv.gz or .npz file, or is "-". With `keep=False`, memory does not grow with `steps`.
    """
    check_steps(steps)
    kept: list[Mapping[str, Any]] = []

    def rows() -> Iterator[Mapping[str, Any]]:
        for step, row in enumerate(draw_rows(design.system, steps, design.seed, design.filters), start=1):
            if keep:
                kept.append(row)
            update(step / steps)
            yield row

    with progress.task("Drawing a log") as update:
        if output is None:
            for _ in rows():
                pass
        else:
            write_log(output, rows())
    return Sample(steps, output, {name: np.array([row[name] for row in kept]) for name in (kept[0] if kept else ())})


def check_steps(steps: int) -> None:
    if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < 1:
        raise PfgenError(f"The number of steps must be a whole number, 1 or more, not {steps!r}.")
