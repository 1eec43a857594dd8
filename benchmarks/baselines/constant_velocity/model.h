// The `constant_velocity` model with its default parameters, so that dt and the sd of a fix are 1.
#pragma once

#define READINGS 2
#define STATES 4
#define AXES 2  // State `axis` is a position, and state AXES + `axis` its speed.
#define ACCEL_SD 0.1f
#define START_SD 1.0f
#define START_SPEED_SD 0.5f
