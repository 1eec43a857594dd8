// The parts of a filter in plain C, in loops that the compiler vectorises for any processor, with the C library's
// vector log, cos and exp. Only resampling's running sum and its marks are scalar, and they have no branches.
#pragma once

#include <string.h>

#include "filter.h"

#define STREAMS 16
#define HALF (PARTICLES / 2)
#define ALIGNED __attribute__((aligned(64)))

static ALIGNED uint32_t streams[4][STREAMS];
static uint64_t scalar_stream;
static ALIGNED float parents[STATES][PARTICLES], particles[STATES][PARTICLES], weights[PARTICLES], noise[PARTICLES];
static ALIGNED int32_t sums[PARTICLES], marks[PARTICLES + 2];

// xoshiro128+ in each stream, then Box-Muller.
static void draw_noise(void) {
    for (int i = 0; i < PARTICLES; i += STREAMS) {
        for (int k = 0; k < STREAMS; k++) {
            uint32_t a = streams[0][k], b = streams[1][k], c = streams[2][k] ^ a, d = streams[3][k] ^ b;
            noise[i + k] = (int32_t)((a + streams[3][k]) >> 1 | 1) * 0x1p-31f;
            streams[0][k] = a ^ d;
            streams[1][k] = b ^ c;
            streams[2][k] = c ^ b << 9;
            streams[3][k] = d << 11 | d >> 21;
        }
    }
    for (int i = 0; i < HALF; i++) {
        float radius = sqrtf(fabsf(2 * logf(noise[i]))), angle = 6.2831853f * noise[HALF + i];
        noise[i] = radius * cosf(angle);
        // A sinf here would be merged with the cosf into a sincosf, which is not vectorised.
        noise[HALF + i] = radius * cosf(angle - 1.5707963f);
    }
}

// Each particle marks the slot of its first child. One with no child is overwritten by the next.
static void resample(void) {
    for (int i = 0; i < PARTICLES; i++) sums[i] = weights[i] * ((1 << 30) / PARTICLES);
    for (int i = 1; i < PARTICLES; i++) sums[i] += sums[i - 1];
    float scale = (float)PARTICLES / sums[PARTICLES - 1], offset = next_uniform(&scalar_stream);
    for (int i = 0; i < PARTICLES; i++) sums[i] = sums[i] * scale + offset;
    memset(marks, 0, sizeof marks);
    for (int i = 1; i < PARTICLES; i++) marks[sums[i - 1]] = i;
    for (int slot = 0, parent = 0; slot < PARTICLES; slot++) {
        parent = marks[slot] > parent ? marks[slot] : parent;
        for (int state = 0; state < STATES; state++) parents[state][slot] = particles[state][parent];
    }
}

// Draws each state from a Gaussian about zero.
static void start_particles(uint64_t seed, const float sds[STATES]) {
    scalar_stream = seed;
    for (int i = 0; i < 4 * STREAMS; i++) streams[i / STREAMS][i % STREAMS] = next_word(&scalar_stream);
    for (int state = 0; state < STATES; state++) {
        draw_noise();
        for (int i = 0; i < PARTICLES; i++) parents[state][i] = sds[state] * noise[i];
    }
}

// The floor keeps expf off its slow path.
static inline float weight_of(float squared_error, float least) { return expf(fmaxf((least - squared_error) / 2, -40)); }
