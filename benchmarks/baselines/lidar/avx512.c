#include "avx512.h"

#define VECTOR(operation) _mm512_##operation

static inline Ints gather(const uint8_t *bytes, Ints at) { return (Ints)_mm512_i32gather_epi32((__m512i)at, bytes, 1); }
static inline int sum_of_ints(Ints v) { return _mm512_reduce_add_epi32((__m512i)v); }

#include "equations.h"
#include "scores.h"

static inline void keep(int v, Poses poses) {
    particles[X][v] = poses.x, particles[Y][v] = poses.y, particles[HEADING][v] = poses.heading;
}

void filter_start(uint64_t seed) {
    start_scores();
    start_particles(seed, (float[]){1, 1, 1});
    for (int v = 0; v < VECTORS; v++) keep(v, started((Floats[]){particles[0][v], particles[1][v], particles[2][v]}));
    list_survivors(PARTICLES);
}

Estimate filter_step(const float readings[READINGS]) {
    Motion motion = motion_of(readings);
    Scan scan = scan_of(readings);
    select_parents();

    Streams s = streams;
    for (int v = 0; v < VECTORS; v++) {
        Floats noise[STATES] = {next_gaussians(&s), next_gaussians(&s), next_gaussians(&s)};
        keep(v, moved((Poses){particles[X][v], particles[Y][v], particles[HEADING][v]}, motion, noise));
    }
    streams = s;
    for (int v = 0; v < VECTORS; v++) place(v, (Poses){particles[X][v], particles[Y][v], particles[HEADING][v]});
    int best = best_score(&scan);

    float x = particles[X][0][0], y = particles[Y][0][0];
    Sums totals = {0};
    Ints carry = {0};
    for (int v = 0; v < VECTORS; v++) {
        Floats shortfall = __builtin_convertvector(((Ints *)scores)[v] - best, Floats);
        Floats weight = power_of_two(shortfall * (POWER * LEVEL_STEP * LOG2_E));
        add_to(&totals, weight, particles[X][v] - x, particles[Y][v] - y, sines[v], cosines[v]);
        cumulate(v, weight, &carry);
    }
    list_survivors(carry[0]);
    return estimate_of(&totals, x, y, best, scan.count);
}
