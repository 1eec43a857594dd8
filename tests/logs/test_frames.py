import sys

import av
import numpy as np
import pytest
from PIL import Image

from pfgen.errors import PfgenError, PfgenWarning
from pfgen.logs import Column, FrameColumn, LogSchema, open_log, write_log

COLOUR = np.random.default_rng(0).integers(0, 256, (11, 6, 8, 3), np.uint8)
GREY = COLOUR[..., 0]


def camera(frames, high=255, inputs=()):
    return LogSchema(inputs, (), (Column("x", 0, 8),), (FrameColumn("frame", frames.shape[1:], 0, high),))


def same(rows, frames):
    return np.array_equal([row.values["frame"] for row in rows], frames)


def save_images(folder, frames, name="shot {}.png"):
    for step, frame in enumerate(frames, 1):
        Image.fromarray(frame).save(folder / name.format(step))


def save_video(path, frames, *display):
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", width=8, height=6, pix_fmt="bgr0")
        if display:
            stream.set_display_rotation(*display)
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="rgb24")))
        container.mux(stream.encode())


@pytest.mark.parametrize("frames", [GREY, COLOUR, np.asfortranarray(COLOUR)], ids=["grey", "colour", "by columns"])
def test_numpy_files_and_images_in_natural_order(read, tmp_path, frames):
    np.save(tmp_path / "frames.npy", frames)
    save_images(tmp_path, frames)
    (tmp_path / "._shot 1.png").touch()
    for source in (frames, tmp_path / "frames.npy", tmp_path):
        assert same(read(source, camera(frames)), frames)


def test_timestamps_sort_as_numbers(read, tmp_path):
    for name, frame in zip(["1.25", "1.5", "2", "10.0"], GREY, strict=False):
        Image.fromarray(frame).save(tmp_path / f"{name}.png")
    assert same(read(tmp_path, camera(GREY)), GREY[:4])


def test_deep_pixels_and_stacks_of_pages(read, tmp_path):
    deep = GREY.astype(np.uint16) * 200
    first, *others = map(Image.fromarray, deep)
    first.save(tmp_path / "stack.tif", save_all=True, append_images=others)
    assert same(read(tmp_path / "stack.tif", camera(deep, high=65535)), deep)


def test_a_folder_may_hold_a_table_of_other_columns(read, tmp_path):
    schema = camera(GREY, inputs=(Column("dt", 0, 1),))
    save_images(tmp_path, GREY[:2])
    with pytest.raises(PfgenError, match="also needs dt"):
        read(tmp_path, schema)
    (tmp_path / "log.csv").write_text("time,dt,true_x\n5,0.5,3\n6,1,4\n")
    with open_log(tmp_path, schema) as log:
        rows = list(log)
        assert (len(log.paths), log.fraction_read) == (3, 1)
    assert same(rows, GREY[:2]) and (rows[1].label, rows[1].values["dt"], rows[1].truth) == ("6", 1, {"x": 4})
    for steps, shorter in [(1, "rows"), (3, "frames")]:
        (tmp_path / "log.csv").write_text("dt\n" + "1\n" * steps)
        with pytest.raises(PfgenError, match=f"{shorter} end after step"):
            read(tmp_path, schema)


def test_video(read, tmp_path, monkeypatch):
    path = tmp_path / "a clip: é.mkv"
    save_video(path, COLOUR)
    assert same(read(path, camera(COLOUR)), COLOUR)
    with pytest.raises(
        PfgenError, match=r"the frame is 6×8×3, but the model's 'frame' is 6×4×3.*--set columns=8 --set rows=6"
    ):
        read(path, camera(COLOUR[:, :, :4]))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(PfgenError, match=r"pfgen\[video\]"):
        read(path, camera(COLOUR))


@pytest.mark.parametrize(("degrees", "mirrored"), [(90, False), (-90, False), (180, False), (0, True), (90, True)])
def test_a_video_is_turned_as_its_tag_says(read, tmp_path, degrees, mirrored):
    save_video(tmp_path / "phone.mkv", COLOUR, degrees, mirrored)
    shown = np.rot90(COLOUR, degrees // 90, axes=(1, 2))
    shown = shown[:, :, ::-1] if mirrored else shown
    assert same(read(tmp_path / "phone.mkv", camera(shown)), shown)


def test_a_written_log_reads_back_with_its_absent_frames(read, tmp_path):
    frames = [None, COLOUR[0], np.full((6, 8, 3), np.nan), COLOUR[1]]
    write_log(tmp_path / "log.npz", ({"frame": frame, "true_x": step} for step, frame in enumerate(frames)))
    rows = read(tmp_path / "log.npz", camera(COLOUR))
    assert [row.truth["x"] for row in rows] == [0, 1, 2, 3]
    assert rows[0].values == rows[2].values == {} and same(rows[1::2], COLOUR[:2])
    assert np.load(tmp_path / "log.npz")["frame"].shape == (4, 6, 8, 3)
    with pytest.raises(PfgenError, match=r"\.npz"):
        write_log(tmp_path / "log.csv", [{"frame": GREY[0]}])


def test_pixels_are_clipped_with_one_warning(read):
    frames = GREY.astype(float)
    with pytest.warns(PfgenWarning, match=f"clipped {(GREY > 200).sum()} pixel values") as caught:
        assert same(read(frames, camera(GREY, high=200)), GREY.clip(0, 200))
    assert len(caught) == 1 and np.array_equal(frames, GREY)


def test_frames_from_0_to_1_are_pointed_out(read):
    with pytest.warns(PfgenWarning, match="no pixel is above 1"):
        read(GREY / 255, camera(GREY))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (GREY.transpose(0, 2, 1), "row 1.*the frame is 8×6, but the model's 'frame' is 6×8"),
        (np.where(GREY > 9, GREY, np.nan), "some pixels are NaN"),
        ({"frame": ["a.png"]}, "not an array of real numbers"),
        ("frame\n1", "takes frames"),
    ],
    ids=["size", "holes", "text", "csv"],
)
def test_bad_frames_name_the_cause(read, source, message):
    with pytest.raises(PfgenError, match=message):
        read(source, camera(GREY))


def test_bad_files_name_the_cause(read, tmp_path):
    def refused(path, message):
        with pytest.raises(PfgenError, match=message):
            read(path, camera(GREY))

    refused(tmp_path, "holds no images")
    save_images(tmp_path, GREY[:1, :4])
    refused(tmp_path, r"shot 1\.png: the frame is 4×8")
    for name, message in [("plot.png", "Cannot read the image"), ("clip.mp4", "Cannot read the video")]:
        (tmp_path / name).write_text("not a picture")
        refused(tmp_path / name, message)
    refused(tmp_path, "mixes two series of names")
