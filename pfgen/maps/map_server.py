"""Reads a map as ROS's map_server saves it: a YAML file that describes an image."""

import math
import reprlib
import warnings
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError, unknown_name
from pfgen.support.escaping import one_line
from pfgen.support.files import explain_os_errors

MAX_YAML_BYTES = 1 << 16
MAX_CELLS = 1 << 26

_EXAMPLES = {
    "image": "map.pgm",
    "resolution": "0.05",
    "origin": "[-10, -10, 0]",
    "negate": "0",
    "occupied_thresh": "0.65",
    "free_thresh": "0.196",
}
_MODES = ("trinary", "scale", "raw")
_NEGATED = {"0": False, "false": False, "1": True, "true": True}
_FORMATS = ("PPM", "PNG", "BMP")
"""As Pillow names them. Its PPM covers PGM."""


@dataclass(frozen=True)
class SavedMap:
    occupied: NDArray[np.bool_]
    """By [column, row], from the image's lower left corner, as is `free`."""
    free: NDArray[np.bool_]
    resolution: float
    origin: tuple[float, float, float]
    image: Path


def read_saved_map(path: Path) -> SavedMap:
    description = _Description(path)
    resolution, origin, image = description.resolution(), description.origin(), description.image()
    free_thresh, occupied_thresh = description.thresholds()
    mode, negated = description.mode(), description.negated()

    grey, opacity = _read_image(image)
    if mode == "raw":
        chance, known = grey / 100, grey <= 100
    else:
        chance = (grey if negated else 255 - grey) / 255
        known = opacity == 255 if mode == "scale" else opacity > 0
    occupied, free = known & (chance >= occupied_thresh), known & (chance <= free_thresh)
    for kind, cells, threshold in (("occupied", occupied, "occupied_thresh"), ("free", free, "free_thresh")):
        if not cells.any():
            raise PfgenError(
                f"{path}: no cell of {image.name} is {kind}; its greys run from {grey.min():g} to {grey.max():g}. "
                f"Check the image, and negate, mode and {threshold}."
            )
    return SavedMap(occupied[::-1].T, free[::-1].T, resolution, origin, image)


class _Description:
    """The YAML file's entries, each checked as it is asked for."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._entries = _read_yaml(path)
        for key, example in _EXAMPLES.items():
            if key not in self._entries:
                raise PfgenError(f"{path} has no {key}, which a map needs. Add a line such as `{key}: {example}`.")

    def resolution(self) -> float:
        resolution = _number(self._entries["resolution"])
        if not 1e-6 <= resolution <= 1e6:
            raise self._wrong("resolution", "a cell's side in metres, above 0")
        return resolution

    def origin(self) -> tuple[float, float, float]:
        origin = self._entries["origin"]
        x, y, yaw = map(_number, origin if isinstance(origin, list) and len(origin) == 3 else [None] * 3)
        if not math.isfinite(x + y + yaw):
            raise self._wrong("origin", "three numbers: the x, y and yaw of the lower left corner")
        return x, y, yaw

    def thresholds(self) -> tuple[float, float]:
        free, occupied = _number(self._entries["free_thresh"]), _number(self._entries["occupied_thresh"])
        if not 0 <= occupied <= 1:
            raise self._wrong("occupied_thresh", "from 0 to 1")
        if not 0 <= free < occupied:
            raise self._wrong("free_thresh", f"at least 0, and below occupied_thresh ({occupied:g})")
        return free, occupied

    def negated(self) -> bool:
        text = self._entries["negate"]
        if not isinstance(text, str) or text.lower() not in _NEGATED:
            raise self._wrong("negate", "0 or 1")
        return _NEGATED[text.lower()]

    def mode(self) -> str:
        text = self._entries.get("mode") or "trinary"
        mode = text.lower() if isinstance(text, str) else reprlib.repr(text)
        if mode not in _MODES:
            raise PfgenError(f"{self._path}: {unknown_name('mode', mode, _MODES)}")
        return mode

    def image(self) -> Path:
        name = self._entries["image"]
        if not isinstance(name, str) or not name or "\0" in name:
            raise self._wrong("image", "a file's name")
        with explain_os_errors(f"read the image that {self._path} names"):
            image = self._path.parent / name
            if image.is_file():
                return image
            # map_saver writes the path that it was given, which seldom survives a copy to another machine.
            beside = self._path.parent / PureWindowsPath(name).name
            remedy = f"Write `image: {beside.name}`." if beside.is_file() else "Put it there, or correct that line."
        raise PfgenError(f"{self._path} names the image {one_line(str(image))}, and there is no such file. {remedy}")

    def _wrong(self, key: str, wanted: str) -> PfgenError:
        found = reprlib.repr(self._entries[key])
        return PfgenError(f"{self._path}: {key} is {found}. It must be {wanted}, as in `{key}: {_EXAMPLES[key]}`.")


def _number(text: object) -> float:
    try:
        return float(text) if isinstance(text, str) else math.nan
    except ValueError:
        return math.nan


def _read_yaml(path: Path) -> dict[str, Any]:
    import yaml

    with explain_os_errors(f"read the map {path}"), path.open("rb") as file:
        content = file.read(MAX_YAML_BYTES + 1)
    remedy = "Give the .yaml file that map_server saved beside the image, with lines such as `resolution: 0.05`."
    if len(content) > MAX_YAML_BYTES or path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise PfgenError(f"{path} is not a map's YAML file. {remedy}")
    try:
        # This loader leaves every value as text. The others take 5e-2 for text, and 010 for 8.
        entries = yaml.load(content, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise PfgenError(f"{path}{line} is not valid YAML: {error.problem}. Write each line as `key: value`.") from None
    except (yaml.YAMLError, RecursionError):
        raise PfgenError(f"{path} is not YAML in UTF-8. {remedy}") from None
    if not isinstance(entries, dict):
        raise PfgenError(f"{path} does not describe a map. {remedy}")
    return entries


def _read_image(path: Path) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """Each pixel's grey, the mean of its colours, and its opacity. Both run from 0 to 255."""
    from PIL import Image, UnidentifiedImageError

    too_large = PfgenError(f"{path} has over {MAX_CELLS:,} cells. Crop it, or save it at a coarser resolution.")
    with explain_os_errors(f"read the map's image {path}"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            image = Image.open(file, formats=_FORMATS)
            if image.width * image.height > MAX_CELLS:
                raise too_large
            if image.mode.startswith("I"):  # 16 bits, which `convert` would clip.
                grey = np.asarray(image) / 257
                return grey, np.full(grey.shape, 255, np.uint8)
            pixels = np.asarray(image.convert("RGBA"))
        except Image.DecompressionBombError:
            raise too_large from None
        except UnidentifiedImageError:
            raise PfgenError(f"{path} is not a PGM, PNG or BMP image. Save it as one.") from None
        except (OSError, ValueError, SyntaxError) as error:
            raise PfgenError(
                f"{path} is damaged or cut short: {one_line(str(error))}. Copy or save it again."
            ) from None
    return pixels[..., :3].mean(axis=-1), pixels[..., 3]
