"""Built-in models. Each is written in the public language, as a user would write it."""

from pfgen.language.model import Model
from pfgen.models.bearings import Bearings
from pfgen.models.clutter import Clutter
from pfgen.models.colour_tracker import ColourTracker
from pfgen.models.constant_velocity import ConstantVelocity
from pfgen.models.growth import Growth
from pfgen.models.landmarks import Landmarks
from pfgen.models.lidar import Lidar
from pfgen.models.linear import Linear
from pfgen.models.range_odometry import RangeOdometry
from pfgen.models.rssi import Rssi
from pfgen.models.track_before_detect import TrackBeforeDetect

BUILT_IN: dict[str, type[Model]] = {
    "linear": Linear,
    "growth": Growth,
    "constant_velocity": ConstantVelocity,
    "range_odometry": RangeOdometry,
    "rssi": Rssi,
    "bearings": Bearings,
    "clutter": Clutter,
    "track_before_detect": TrackBeforeDetect,
    "colour_tracker": ColourTracker,
    "lidar": Lidar,
    "landmarks": Landmarks,
}
