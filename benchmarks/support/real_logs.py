"""The parameters that suit the real recordings."""

PLAZA1 = (
    "extent=128 x0=0 y0=0 heading0=-2.0608 start_sd=1 start_heading_sd=0.1 position_sd=0.025 heading_sd=0.005 "
    "range_scale=1.0694 range_offset=0.032 range_sd=0.6"
)
