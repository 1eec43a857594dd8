"""A design's options as TOML. The file is data: it names its model, but never causes one to be loaded."""

import os
import tomllib
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from pfgen.design import Design
from pfgen.errors import PfgenError, PfgenWarning, unknown_name
from pfgen.support.files import PathLike, explain_os_errors, write_file

FORMAT = 1
MAX_BYTES = 1 << 20

_KEYS: dict[str, tuple[type, str]] = {
    "format": (int, "a whole number"),
    "model": (str, "a name in quotes"),
    "particles": (int, "a whole number"),
    "lanes": (int, "a whole number"),
    "scheme": (str, 'text in quotes, such as "systematic"'),
    "bits": (int, "a whole number"),
    "outputs": (list, 'a list, such as ["mean", "sd"]'),
    "seed": (int, "a whole number"),
    "control": (str, 'text in quotes, such as "axi-lite"'),
    "stream_bytes": (int, "a whole number"),
    "marginalise": (list, 'a list, such as ["vx", "vy"]'),
    "terms": (int, "a whole number"),
    "filters": (int, "a whole number"),
    "parameters": (dict, "a table, headed [parameters]"),
}


@dataclass(frozen=True)
class _Quoted:
    """A parameter in quotes. The model takes it as a number, or as a file that is named from `folder`."""

    text: str
    folder: str

    def __float__(self) -> float:
        return float(self.text)

    def __fspath__(self) -> str:
        return os.path.join(self.folder, os.path.expanduser(self.text))

    def __repr__(self) -> str:
        return repr(self.text)


def load_design(model: Any, path: PathLike, **overrides: Any) -> Design:
    """The design of `model` with the options in a file. `overrides` win, and their parameters add to the file's."""
    options = _read(path)
    written_for = options.pop("model", None)
    folder = os.path.dirname(os.path.realpath(path))
    stored = options.get("parameters", {})
    stored |= {name: _Quoted(value, folder) for name, value in stored.items() if isinstance(value, str)}
    parameters = {**stored, **(overrides.get("parameters") or {})}
    design = Design(model, **{**options, **overrides, "parameters": parameters})
    if written_for not in (None, design.system.name):
        message = f"{path} was written for the model {written_for!r}, and is being used with {design.system.name!r}."
        warnings.warn(message, PfgenWarning, stacklevel=2)
    return design


def save_design(design: Design, path: PathLike) -> None:
    """Write the file that `load_design` and `--design` read."""
    write_file(path, design_toml(design, os.path.dirname(os.path.realpath(path))))


def design_toml(design: Design, folder: PathLike) -> str:
    """The text of a design file that is to lie in `folder`."""
    options = {**design.stated_options(), "format": FORMAT, "model": design.system.name}
    options["parameters"] = {name: _relative(value, folder) for name, value in design.parameters.items()}
    return tomli_w.dumps({key: options[key] for key in _KEYS if key in options})


def _relative(parameter: Any, folder: PathLike) -> Any:
    """A file is named from the design file's folder, so that the two can move together."""
    if not isinstance(parameter, str):
        return parameter
    # The folders are resolved, as `..` leaves a linked one by its real parent. The file itself may stay a link.
    file = Path(parameter).parent.resolve() / Path(parameter).name
    try:
        return Path(os.path.relpath(file, os.path.realpath(folder))).as_posix()
    except ValueError:  # On Windows, it may be on another drive.
        return file.as_posix()


def _read(path: PathLike) -> dict[str, Any]:
    with explain_os_errors(f"read the design file {path}"), open(path, "rb") as stream:
        content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise PfgenError(f"{path} is over {MAX_BYTES:,} bytes, too large for a design file. Check the path.")
    try:
        options = tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise PfgenError(f"{path} is not TOML in UTF-8: {error}. Write lines such as `particles = 1024`.") from None

    # A later format may have other keys, so its number is the better message.
    version = options.get("format", FORMAT)
    if type(version) is not int:
        raise PfgenError(
            f"{path}: format must be a number, not {version!r}. Write `format = {FORMAT}`, with no quotes."
        )
    if version != FORMAT:
        remedy = "Upgrade pfgen." if version > FORMAT else f"Write `format = {FORMAT}`."
        raise PfgenError(f"{path} has format {version!r}, and this pfgen reads format {FORMAT}. {remedy}")
    for key, value in options.items():
        if key not in _KEYS:
            raise PfgenError(f"{path}: {unknown_name('key', key, _KEYS)}")
        kind, wanted = _KEYS[key]
        if type(value) is not kind or (isinstance(value, list) and not all(isinstance(item, str) for item in value)):
            raise PfgenError(f"{path}: {key} must be {wanted}, not {value!r}.")
    options.pop("format", None)
    return options
