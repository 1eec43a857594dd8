"""The parameters that suit the real recordings."""

PLAZA1 = (
    "extent=128 x0=0 y0=0 heading0=-2.0608 start_sd=1 start_heading_sd=0.1 position_sd=0.025 heading_sd=0.005 "
    "range_scale=1.0694 range_offset=0.032 range_sd=0.6"
)
INTEL_ROBOT = "x0=0.6003 y0=-0.032 heading0=-0.3547 alpha1=0.05 alpha2=0.05 alpha3=0.05 alpha4=0.05"
INTEL = f"{INTEL_ROBOT} angle_min=-1.553343 angle_increment=0.0523599"
MRCLAM6 = "x0=2.6425 y0=2.5331 heading0=-1.6725"
