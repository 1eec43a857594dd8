// A bootstrap filter for the `growth` model with its default parameters: single precision, systematic resampling
// at every step, and the outputs of a default core. main.c times either implementation of it.
#pragma once

#include <math.h>
#include <stdint.h>

#ifndef PARTICLES
#define PARTICLES 1024
#endif

#define MOVE_SD 3.16227766f  // sqrt(q)
#define LOG2_E 1.44269504f

typedef struct {
    float mean, sd, ess, log_likelihood;
} Estimate;

void filter_start(uint64_t seed);

// `drive` is the step's 8 cos(1.2 step).
Estimate filter_step(float drive, float y);

// SplitMix64: seeds the vector generators, and gives resampling its one number a step.
static inline uint32_t next_word(uint64_t *state) {
    uint64_t z = *state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z >> 32;
}

static inline float next_uniform(uint64_t *state) { return (next_word(state) >> 8) * 0x1p-24f; }

// The sums are of weights w scaled by exp(least / 2), where `least` is the least squared error of any particle.
static inline Estimate summarise(float least, float w, float ww, float wx, float wxx) {
    float mean = wx / w;
    float variance = fmaxf(wxx / w - mean * mean, 0);
    return (Estimate){mean, sqrtf(variance), w * w / ww, logf(w / PARTICLES) - least / 2 - 0.91893853f};
}
