// Plain C, in loops that the compiler vectorises for any processor, with the C library's vector log, cos and exp.
// Only resampling's running sum and its marks are scalar, and they have no branches.
#include <string.h>

#include "growth.h"

#define STREAMS 16
#define HALF (PARTICLES / 2)
#define ALIGNED __attribute__((aligned(64)))

static ALIGNED uint32_t streams[4][STREAMS];
static uint64_t scalar_stream;
static ALIGNED float parents[PARTICLES], x[PARTICLES], weights[PARTICLES], noise[PARTICLES];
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
        parents[slot] = x[parent];
    }
}

void filter_start(uint64_t seed) {
    scalar_stream = seed;
    for (int i = 0; i < 4 * STREAMS; i++) streams[i / STREAMS][i % STREAMS] = next_word(&scalar_stream);
    draw_noise();
    memcpy(parents, noise, sizeof parents);
}

Estimate filter_step(float drive, float y) {
    draw_noise();
    float least = 1e30f, w = 0, ww = 0, wx = 0, wxx = 0;
    for (int i = 0; i < PARTICLES; i++) {
        float parent = parents[i];
        x[i] = parent * (0.5f + 25 / (1 + parent * parent)) + drive + MOVE_SD * noise[i];
        float error = y - 0.05f * x[i] * x[i];
        weights[i] = error * error;
        least = fminf(least, weights[i]);
    }
    for (int i = 0; i < PARTICLES; i++) {
        // The floor keeps expf off its slow path.
        float weight = weights[i] = expf(fmaxf((least - weights[i]) / 2, -40));
        w += weight;
        ww += weight * weight;
        wx += weight * x[i];
        wxx += weight * x[i] * x[i];
    }
    resample();
    return summarise(least, w, ww, wx, wxx);
}
