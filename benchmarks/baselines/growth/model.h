// The `growth` model with its default parameters.
#pragma once

#include <math.h>

#define READINGS 1
#define STATES 1
#define MOVE_SD 3.16227766f  // sqrt(q)

typedef struct {
    double cosine, sine;
} Phase;

// The next step's 8 cos(1.2 step). A rotation a step is cheaper than a call of cos.
static inline float next_drive(Phase *p) {
    *p = (Phase){p->cosine * cos(1.2) - p->sine * sin(1.2), p->sine * cos(1.2) + p->cosine * sin(1.2)};
    return 8 * p->cosine;
}
