import numpy as np
import pytest

import pfgen as pf
from pfgen.reporting import run_plot

SCENE = {"columns": 48, "rows": 24, "box_x": 8, "box_y": 12, "box_width": 6, "box_height": 6}


def rolling_ball():
    """Its colour and the ground's differ only in their third bits."""
    down, across = np.indices((24, 48))
    places = 8 + np.arange(30)
    balls = [np.hypot(across - x, down - 12) <= 4 for x in places]
    return places, np.array([np.where(ball[..., None], (176, 112, 48), (144, 80, 16)) for ball in balls], np.uint8)


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_more_colour_bits_hold_a_ball_that_is_near_the_ground_s_colour(engine):
    places, frames = rolling_ball()

    def miss(**parameters):
        design = pf.Design("colour_tracker", particles=256, parameters=SCENE | parameters)
        return np.abs(pf.run(design, frames, engine=engine).estimates["x"] - places)[-10:].max()

    assert miss() > 8
    assert miss(colour_bits=3) < 2


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_damping_takes_its_share_of_the_speed_each_frame(engine):
    design = pf.Design("colour_tracker", parameters=SCENE | {"damping": 0.25, "jerk_sd": 0})
    spreads = pf.run(design, [{"frame": None}] * 4, engine=engine).estimates["vx_sd"]
    assert spreads[1:] / spreads[:-1] == pytest.approx(0.75, abs=0.01)


def test_a_frame_of_another_size_names_the_parameters_to_set():
    with pytest.raises(pf.PfgenError, match="--set columns=48 --set rows=24"):
        pf.run(pf.Design("colour_tracker"), rolling_ball()[1], engine="float")


@pytest.mark.parametrize(("model", "downward"), [("colour_tracker", True), ("rssi", False)])
def test_only_a_track_in_frames_has_y_downward(model, downward):
    columns = {name: np.arange(3) for name in ("step", "flags", "x", "y")}
    picture = run_plot.figure(pf.Design(model), columns, "float")
    picture.draw_without_rendering()
    bottom, top = picture.axes[-1].get_ylim()
    assert (bottom > top) == downward
