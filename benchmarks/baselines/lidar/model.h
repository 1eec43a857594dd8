// The `lidar` model, without recovery. lidar_filter.py writes scene.h, which has the parameters and the field.
#pragma once

#include "scene.h"

#define READINGS (3 + BEAMS)  // forward, left, turn and the scan, in which an absent beam is 0.
#define STATES 3

// Positions are kept in cells from the field's corner, and headings in turns.
enum { X, Y, HEADING };
