// The model's equations, on the including file's vectors: Floats, of WIDTH numbers.
#pragma once

#include <stdint.h>

#define TAU 6.28318531f

typedef int32_t Masks __attribute__((vector_size(sizeof(Floats))));

// Adding and taking away 1.5·2²³ would round too, but -ffast-math undoes that.
static inline Floats within_half_a_turn(Floats turns) { return turns - VECTOR(cvtepi32_ps)(VECTOR(cvtps_epi32)(turns)); }

static inline Floats clip(Floats v, float low, float high) {
    return VECTOR(min_ps)(VECTOR(max_ps)(v, VECTOR(set1_ps)(low)), VECTOR(set1_ps)(high));
}

// Of an angle within half a turn of zero, from a polynomial for the half angle; error under 1e-5.
static inline void sine_and_cosine(Floats turns, Floats *sine, Floats *cosine) {
    Floats t2 = turns * turns;
    Floats s = turns * (3.1415820f + t2 * (-5.1671428f + t2 * (2.5418990f + t2 * -0.5546362f)));
    Floats c = 0.99999995f + t2 * (-4.9347929f + t2 * (4.0584119f + t2 * (-1.3318802f + t2 * 0.2196968f)));
    // Near zero this keeps the length at 1, on which the heading's spread depends.
    Floats twice = 2 / (s * s + c * c);
    *sine = twice * s * c;
    *cosine = 1 - twice * s * s;
}

// The odometry as a turn, a straight run and a turn, each with its standard deviation.
typedef struct {
    Moments first, run, second;
} Motion;

static inline Motion motion_of(const float readings[READINGS]) {
    float forward = readings[0], left = readings[1], run = hypotf(forward, left);
    float first = run < 0.01f ? 0 : atan2f(left, forward), second = remainderf(readings[2] - first, TAU);
    float size1 = fminf(fabsf(first), TAU / 2 - fabsf(first)), size2 = fminf(fabsf(second), TAU / 2 - fabsf(second));
    return (Motion){
        {first / TAU, sqrtf(ALPHA1 * size1 * size1 + ALPHA2 * run * run) / TAU},
        {run / CELL, sqrtf(ALPHA3 * run * run + ALPHA4 * (size1 * size1 + size2 * size2)) / CELL},
        {second / TAU, sqrtf(ALPHA1 * size2 * size2 + ALPHA2 * run * run) / TAU},
    };
}

typedef struct {
    Floats x, y, heading;
} Poses;

static inline Poses started(const Floats noise[STATES]) {
    return (Poses){(X0 - FIELD_X) / CELL + START_SD / CELL * noise[0], (Y0 - FIELD_Y) / CELL + START_SD / CELL * noise[1],
                   HEADING0 / TAU + START_HEADING_SD / TAU * noise[2]};
}

static inline Poses moved(Poses from, Motion by, const Floats noise[STATES]) {
    Floats course = within_half_a_turn(from.heading + by.first.mean + by.first.sd * noise[0]);
    Floats length = by.run.mean + by.run.sd * noise[1], sine, cosine;
    sine_and_cosine(course, &sine, &cosine);
    return (Poses){clip(from.x + length * cosine, 1, COLUMNS - 1), clip(from.y + length * sine, 1, ROWS - 1),
                   within_half_a_turn(course + by.second.mean + by.second.sd * noise[2])};
}

// Weighted sums. Positions are taken about one particle's, as single precision would lose their spread far from zero.
typedef struct {
    Floats w, ww, wx, wxx, wy, wyy, sine, cosine;
} Sums;

static inline void add_to(Sums *sums, Floats w, Floats dx, Floats dy, Floats sine, Floats cosine) {
    sums->w += w, sums->ww += w * w;
    sums->wx += w * dx, sums->wxx += w * dx * dx;
    sums->wy += w * dy, sums->wyy += w * dy * dy;
    sums->sine += w * sine, sums->cosine += w * cosine;
}

static inline Moments in_metres(Moments cells, float corner) { return (Moments){corner + CELL * cells.mean, CELL * cells.sd}; }

// The weights are scaled so that the best score's is 1.
static inline Estimate estimate_of(const Sums *sums, float x, float y, int best_score, int beams) {
    float w = sum_of(sums->w), sine = sum_of(sums->sine) / w, cosine = sum_of(sums->cosine) / w;
    return (Estimate){
        .states = {in_metres(moments(w, sum_of(sums->wx), sum_of(sums->wxx), x), FIELD_X),
                   in_metres(moments(w, sum_of(sums->wy), sum_of(sums->wyy), y), FIELD_Y),
                   {atan2f(sine, cosine), sqrtf(fmaxf(2 - 2 * hypotf(sine, cosine), 0))}},
        .ess = w * w / sum_of(sums->ww),
        .log_likelihood = logf(w / PARTICLES) + POWER * (beams * LOWEST_LEVEL + best_score * LEVEL_STEP),
    };
}
