"""Checks a study's output files before the long wait, not after it."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from pfgen.errors import PfgenError
from pfgen.reporting.run_plot import SUFFIXES
from pfgen.support.files import PathLike, check_output, is_device


def check_outputs(
    files: Sequence[PathLike | None], images: Sequence[PathLike | None], inputs: Iterable[object]
) -> None:
    for image in images:
        if image is not None and Path(image).suffix.lower() not in SUFFIXES:
            raise PfgenError(f"Cannot tell what kind of image {image} is. End its name with {', '.join(SUFFIXES)}.")
    paths = [path for path in (*files, *images) if path is not None]
    places = [Path(os.path.realpath(path)) for path in paths]
    inputs = list(inputs)
    for path, place in zip(paths, places, strict=True):
        check_output(path, inputs)
        if places.count(place) > 1:
            raise PfgenError(f"Two outputs would both be written to {path}. Name a file for each.")
        folder = next(parent for parent in place.parents if parent.exists())
        if not is_device(path) and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise PfgenError(f"Cannot write {path}: {folder} is not a folder that can be written. Choose another path.")
