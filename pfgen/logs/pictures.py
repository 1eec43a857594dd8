"""Reads frames from image files and videos."""

import re
import warnings
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.logs.records import Record, Records
from pfgen.logs.rules import check_frame_shape
from pfgen.logs.schema import FrameColumn

IMAGE_SUFFIXES = frozenset([".bmp", ".gif", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"])
VIDEO_SUFFIXES = frozenset([".avi", ".m4v", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".webm", ".wmv", ".y4m"])


def folder_contents(folder: Path) -> tuple[list[Path], Path | None]:
    """A folder's images or videos in natural order (2 before 10), and its table of other columns."""
    files = sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=_natural_order)
    pictures = [path for path in files if path.suffix.lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES]
    tables = [path for path in files if path.name.lower().endswith((".csv", ".tsv", ".csv.gz"))]
    if not pictures:
        raise PfgenError(f"{folder} holds no images. Give a folder with one image a step, such as 001.png.")
    if len(tables) > 1:
        raise PfgenError(f"{folder} holds two tables, {tables[0].name} and {tables[1].name}. Keep only the log there.")
    # A plot or a mask among numbered frames would otherwise pass for one more step.
    patterns = {re.sub(r"\d+(\.\d+)?", "0", path.name.lower()): path.name for path in pictures}
    if len(patterns) > 1 and any("0" in pattern for pattern in patterns):
        one, other = list(patterns.values())[:2]
        raise PfgenError(f"{folder} mixes two series of names, as in {one} and {other}. Keep only the frames there.")
    return pictures, tables[0] if tables else None


def _natural_order(path: Path) -> tuple[list[str | float], str]:
    # A name with one decimal fraction is a timestamp: 1.25 comes before 1.5.
    number = r"(\d+\.\d+|\d+)" if path.stem.count(".") == 1 else r"(\d+)"
    parts: list[Any] = re.split(number, path.stem.lower())
    parts[1::2] = [int(digits) if digits.isdigit() else float(digits) for digits in parts[1::2]]
    return parts, path.name


def _display_matrix(picture: Any) -> NDArray[Any]:
    """A video's rotation tag: a player shows the stored pixel (x, y) at (x, y) @ this matrix."""
    tag = picture.side_data.get("DISPLAYMATRIX")
    return np.eye(2) if tag is None else np.frombuffer(bytes(tag), np.int32).reshape(3, 3)[:2, :2]


def _is_sideways(matrix: NDArray[Any]) -> bool:
    return bool(abs(matrix[0, 1]) > abs(matrix[0, 0]))


def _upright(frame: NDArray[Any], matrix: NDArray[Any]) -> NDArray[Any]:
    """The frame as a player shows it, to the nearest quarter turn."""
    if _is_sideways(matrix):
        frame, matrix = frame.swapaxes(0, 1), matrix[::-1]
    across, down = (-1 if sign < 0 else 1 for sign in matrix.diagonal())
    return frame[::down, ::across]


class Pictures:
    """The frames of some files, one after another."""

    def __init__(self, paths: list[Path], column: FrameColumn) -> None:
        self._paths, self._column = paths, column
        self._files_read = 0.0

    def table(self, others: Records | None, log_name: str) -> Records:
        """The frames as a column, beside those of `others`."""
        name = self._column.name

        def records() -> Iterator[Record]:
            for step, (frame, record) in enumerate(zip_longest(self._frames(), others.records if others else ()), 1):
                if frame is None or (others and record is None):
                    shorter = "frames" if frame is None else "table's rows"
                    raise PfgenError(f"{log_name}: the {shorter} end after step {step - 1:,}. Give one row a frame.")
                line, values, label = record or (step, {}, None)
                yield line, {**values, name: frame}, label

        def fraction_read() -> float:
            return self._files_read / len(self._paths)

        if others:
            return Records((*others.names, name), others.label_name, records(), fraction_read, others.unit)
        return Records((name,), None, records(), fraction_read, "frame")

    def _frames(self) -> Iterator[NDArray[Any]]:
        for index, path in enumerate(self._paths):
            read = self._video if path.suffix.lower() in VIDEO_SUFFIXES else self._image
            for frame, share in read(path):
                self._files_read = index + min(share, 1)
                yield frame

    def _check_size(self, height: int, width: int, path: Path) -> None:
        check_frame_shape((height, width, *self._column.shape[2:]), self._column, str(path))

    def _image(self, path: Path) -> Iterator[tuple[NDArray[Any], float]]:
        from PIL import Image, ImageOps

        try:
            with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
                image = Image.open(path)
            with image:
                # A camera's JPEG may carry a preview as a second picture.
                count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
                for index in range(count):
                    image.seek(index)
                    if sorted(image.size) != sorted(self._column.shape[:2]):
                        self._check_size(image.height, image.width, path)
                    upright = ImageOps.exif_transpose(image)
                    # Converting would cut grey levels of more than 8 bits.
                    if not upright.mode.startswith(("I", "F")):
                        upright = upright.convert("RGB" if len(self._column.shape) == 3 else "L")
                    frame = np.asarray(upright)
                    check_frame_shape(frame.shape, self._column, str(path))
                    yield frame, (index + 1) / count
        except (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError) as error:
            raise PfgenError(f"Cannot read the image {path}: {error}. Replace or remove it.") from None

    def _video(self, path: Path) -> Iterator[tuple[NDArray[Any], float]]:
        try:
            import av
        except ImportError:
            raise PfgenError(f"Reading {path} needs the video extra: pip install 'pfgen[video]'.") from None

        try:
            with path.open("rb") as file, av.open(file, "r", options={"protocol_whitelist": "file"}) as container:
                if not container.streams.video:
                    raise PfgenError(f"{path} has no video stream. Give a video, or a folder of images.")
                size = max(path.stat().st_size, 1)
                stream = container.streams.video[0]
                for count, picture in enumerate(container.decode(stream), 1):
                    matrix = _display_matrix(picture)
                    height, width = picture.height, picture.width
                    self._check_size(*((width, height) if _is_sideways(matrix) else (height, width)), path)
                    stored = picture.to_ndarray(format="rgb24" if len(self._column.shape) == 3 else "gray")
                    frame = _upright(stored, matrix)
                    yield frame, count / stream.frames if stream.frames else file.tell() / size
        except av.FFmpegError as error:
            raise PfgenError(f"Cannot read the video {path}: {error.strerror}. Check that it plays.") from None
