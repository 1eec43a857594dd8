// What main.c times: a bootstrap filter in single precision, with systematic resampling at every step and the outputs
// of a default core. Each model's folder has its implementations, and a model.h with READINGS and STATES.
#pragma once

#include <math.h>
#include <stdint.h>

#include "model.h"

#ifndef PARTICLES
#define PARTICLES 1024
#endif

#define LOG2_E 1.44269504f
#define LOG_ROOT_TAU 0.91893853f

typedef struct {
    float mean, sd;
} Moments;

typedef struct {
    Moments states[STATES];
    float ess, log_likelihood;
} Estimate;

void filter_start(uint64_t seed);
Estimate filter_step(const float readings[READINGS]);

// SplitMix64: seeds the vector generators, and gives resampling its one number a step.
static inline uint32_t next_word(uint64_t *state) {
    uint64_t z = *state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z >> 32;
}

static inline float next_uniform(uint64_t *state) { return (next_word(state) >> 8) * 0x1p-24f; }

// From the sums of w, w·d and w·d², where d is a state less `centre`.
static inline Moments moments(float w, float wd, float wdd, float centre) {
    float mean = wd / w;
    return (Moments){centre + mean, sqrtf(fmaxf(wdd / w - mean * mean, 0))};
}

// `w` sums weights that are scaled by exp(least / 2), where `least` is the least squared error of any particle.
static inline float log_likelihood(float w, float least) {
    return logf(w / PARTICLES) - least / 2 - READINGS * LOG_ROOT_TAU;
}
