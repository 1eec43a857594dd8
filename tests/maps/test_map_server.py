"""Maps as users save them."""

import io
import math

import numpy as np
import pytest
from PIL import Image

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.maps.occupancy import OccupancyMap

GREYS = np.array([[0, 254, 205], [254, 254, 0]], np.uint8)
OCCUPIED = [[False, True], [False, False], [True, False]]
FREE = [[True, False], [True, True], [False, False]]
ENTRIES = {"image": "map.pgm", "resolution": "0.5", "origin": "[-1, 2.0, 0]", "negate": "0"}
ENTRIES |= {"occupied_thresh": "0.65", "free_thresh": "0.196"}


def encoded(pixels, kind="PNG", mode=None):
    image, file = Image.fromarray(pixels), io.BytesIO()
    (image.convert(mode) if mode else image).save(file, kind)
    return file.getvalue()


PGM = encoded(GREYS, "PPM")


@pytest.fixture
def read(tmp_path):
    def read(content=PGM, write=str.encode, **changes):
        (tmp_path / "map.pgm").write_bytes(content)
        text = "".join(f"{key}: {value}\n" for key, value in (ENTRIES | changes).items() if value is not None)
        (tmp_path / "map.yaml").write_bytes(write(text))
        return OccupancyMap.read(tmp_path / "map.yaml")

    return read


def cells(grid):
    return grid.occupied.tolist(), grid.free.tolist()


IMAGES = {
    "P5": b"P5\n# CREATOR: map_saver.cpp 0.050 m/pix\n3 2\n255\n" + GREYS.tobytes(),
    "P2": b"P2\r\n# one\r\n3 # two\r\n2\r\n255\r\n0 254 205\r\n254 254 0\r\n",
    "P2 out of 1000": b"P2 3 2 1000 0 996 800 996 996 0\n",
    "P5 of 16 bits": b"P5 3 2 65535\n" + (GREYS.astype(int) * 257).astype(">u2").tobytes(),
    "PNG of 16 bits": encoded(GREYS.astype(np.uint16) * 257),
    **{f"PNG {mode}": encoded(GREYS, "PNG", mode) for mode in ("L", "LA", "P", "RGB", "RGBA")},
    **{f"BMP {mode}": encoded(GREYS, "BMP", mode) for mode in ("L", "RGB")},
    "colours": encoded(
        np.array([[[0, 0, 255], [255] * 3, [255, 105, 255]], [[255] * 3, [255] * 3, [200, 0, 0]]], "u1")
    ),
    "transparent": encoded(np.dstack([np.where(GREYS == 205, 0, GREYS), np.where(GREYS == 205, 0, 255)]).astype("u1")),
}


@pytest.mark.parametrize("kind", IMAGES)
def test_every_kind_of_image_gives_the_same_cells(read, kind):
    assert cells(read(IMAGES[kind])) == (OCCUPIED, FREE)


@pytest.mark.parametrize(
    "write",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: f"---\n# a comment\n{text}mode: Trinary\nextra: [1]\n\n".encode(),
        lambda text: text.replace("0.5", "5e-1").replace("negate: 0", "negate: false").encode(),
        lambda text: text.replace(" [-1, 2.0, 0]", "\n- -1\n- 2\n- 0.0").replace("map.pgm", '"./map.pgm"').encode(),
    ],
)
def test_the_yaml_may_be_written_in_any_way(read, write):
    grid = read(write=write)
    assert (cells(grid), grid.x_min, grid.x_max, grid.y_min, grid.y_max) == ((OCCUPIED, FREE), -1, 0.5, 2, 3)
    assert [path.name for path in grid.files] == ["map.yaml", "map.pgm"]


def test_negate_modes_and_thresholds(read):
    assert cells(read(encoded(255 - GREYS), negate=1)) == (OCCUPIED, FREE)
    assert cells(read(encoded(np.array([[100, 0, 255], [10, 19, 65]], "u1")), mode="raw")) == (OCCUPIED, FREE)
    half_seen = np.dstack([np.where(GREYS == 205, 0, GREYS), np.where(GREYS == 205, 128, 255)]).astype("u1")
    assert cells(read(encoded(half_seen), mode="scale")) == (OCCUPIED, FREE)
    assert read(free_thresh=0.25).free[2, 1]
    assert cells(
        read(encoded(np.array([[102, 204, 203], [204, 204, 0]], "u1")), occupied_thresh=0.6, free_thresh=0.2)
    ) == (
        OCCUPIED,
        FREE,
    )


def test_a_yaw_turns_the_map_about_its_corner(read):
    grid = read(origin=[-1, 2, math.pi / 2])
    assert (grid.x_min, grid.x_max, grid.y_min, grid.y_max) == pytest.approx((-2, -1, 2, 3.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        *(({key: None}, f"has no {key}.*Add a line") for key in ENTRIES),
        *(({"resolution": text}, "resolution is .* above 0") for text in ("0", "-1", "0,05", ".nan", "[1]")),
        *(({"origin": text}, "origin is .* three numbers") for text in ("[1, 2]", "[0, 0, -nan]", "1", "[a, 0, 0]")),
        ({"negate": 2}, "must be 0 or 1"),
        ({"occupied_thresh": 65}, "from 0 to 1"),
        ({"free_thresh": 0.7}, r"below occupied_thresh \(0.65\)"),
        ({"mode": "trinery"}, "Did you mean 'trinary'"),
        ({"image": "other.pgm"}, "other.pgm, and there is no such file. Put it there"),
        ({"image": "/home/robot/map.pgm"}, "Write `image: map.pgm`"),
        ({"image": r"C:\maps\map.pgm"}, "Write `image: map.pgm`"),
        ({"image": "[]"}, "a file's name"),
        ({"origin": "[1, 2"}, "line 4 is not valid YAML"),
        ({"write": lambda text: b"\xff\x00\x80"}, "not YAML in UTF-8"),
        ({"write": lambda text: b""}, "does not describe a map"),
        ({"content": PGM[:-2]}, "damaged or cut short"),
        ({"content": encoded(GREYS)[:45]}, "damaged or cut short"),
        ({"content": b"version https://git-lfs"}, "not a PGM, PNG or BMP"),
        ({"content": b"P5 10000 10000 255 "}, "over 67,108,864 cells"),
        ({"content": b"P5 99999 99999 255 "}, "over 67,108,864 cells"),
        ({"content": encoded(np.full((2, 2), 254, "u1"))}, "no cell of map.pgm is occupied"),
        ({"content": encoded(GREYS // 2)}, "no cell of map.pgm is free; its greys run from 0 to 127"),
    ],
)
def test_a_bad_map_is_explained(read, changes, message):
    with pytest.raises(PfgenError, match=message):
        read(**changes)


def test_the_image_is_not_the_map(read, tmp_path):
    read()
    with pytest.raises(PfgenError, match=r"Give the \.yaml file"):
        OccupancyMap.read(tmp_path / "map.pgm")


def test_a_map_of_a_real_size(read, tmp_path):
    greys = np.full((1674, 1006), 254, np.uint8)
    greys[0, -1] = 0
    read(encoded(greys), resolution=0.05)
    [field] = Design("lidar", parameters={"map": tmp_path / "map.yaml", "cell": 0.05, "y0": 3}).system.tables
    assert (field.shape, field.codes[-2, -2], field.codes[1, 1]) == ((1008, 1676), 7, 0)
