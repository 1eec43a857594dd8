// The model's own work is in AVX2 by hand. The Gaussians and the resampling are portable.h's.
#include <immintrin.h>

#include "portable.h"

#define WIDTH 8
#define VECTORS (PARTICLES / WIDTH)
#define VECTOR(operation) _mm256_##operation
#define AS_VECTORS(array) ((Floats *)(array))

typedef __m256 Floats;
typedef int32_t Ints __attribute__((vector_size(32)));

static inline Ints gather(const uint8_t *bytes, Ints at) {
    return (Ints)_mm256_i32gather_epi32((const int *)bytes, (__m256i)at, 1);
}

static inline int sum_of_ints(Ints v) {
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128((__m256i)v), _mm256_extracti128_si256((__m256i)v, 1));
    half = _mm_add_epi32(half, _mm_srli_si128(half, 8));
    return _mm_cvtsi128_si32(_mm_add_epi32(half, _mm_srli_si128(half, 4)));
}

static inline float sum_of(Floats v) { return v[0] + v[1] + v[2] + v[3] + v[4] + v[5] + v[6] + v[7]; }

#include "equations.h"
#include "scores.h"

static ALIGNED float noises[STATES][PARTICLES];

static inline Poses poses_in(float set[STATES][PARTICLES], int v) {
    return (Poses){AS_VECTORS(set[X])[v], AS_VECTORS(set[Y])[v], AS_VECTORS(set[HEADING])[v]};
}

static inline void keep(float set[STATES][PARTICLES], int v, Poses poses) {
    AS_VECTORS(set[X])[v] = poses.x, AS_VECTORS(set[Y])[v] = poses.y, AS_VECTORS(set[HEADING])[v] = poses.heading;
}

void filter_start(uint64_t seed) {
    start_scores();
    start_particles(seed, (float[]){1, 1, 1});
    for (int v = 0; v < VECTORS; v++) {
        Poses draws = poses_in(parents, v);
        keep(parents, v, started((Floats[]){draws.x, draws.y, draws.heading}));
    }
}

Estimate filter_step(const float readings[READINGS]) {
    Motion motion = motion_of(readings);
    Scan scan = scan_of(readings);
    for (int state = 0; state < STATES; state++) {
        draw_noise();
        memcpy(noises[state], noise, sizeof noise);
    }
    for (int v = 0; v < VECTORS; v++) {
        Poses draws = poses_in(noises, v);
        keep(particles, v, moved(poses_in(parents, v), motion, (Floats[]){draws.x, draws.y, draws.heading}));
    }
    for (int v = 0; v < VECTORS; v++) place(v, poses_in(particles, v));
    int best = best_score(&scan);

    // The floor keeps expf off its slow path.
    for (int i = 0; i < PARTICLES; i++) weights[i] = expf(fmaxf((scores[i] - best) * (POWER * LEVEL_STEP), -40));
    float x = particles[X][0], y = particles[Y][0];
    Sums totals = {0};
    for (int v = 0; v < VECTORS; v++) {
        Poses poses = poses_in(particles, v);
        add_to(&totals, AS_VECTORS(weights)[v], poses.x - x, poses.y - y, sines[v], cosines[v]);
    }
    resample();
    return estimate_of(&totals, x, y, best, scan.count);
}
