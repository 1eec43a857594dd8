#include "avx512.h"

static Floats squared_errors[VECTORS];

void filter_start(uint64_t seed) {
    start_particles(seed, (float[]){START_SD, START_SD, START_SPEED_SD, START_SPEED_SD});
}

Estimate filter_step(const float readings[READINGS]) {
    // Positions are summed about the fix, as single precision would lose their spread far from zero.
    const float centres[STATES] = {readings[0], readings[1], 0, 0};
    select_parents();

    Streams s = streams;
    Floats lowest = _mm512_set1_ps(1e30f);
    for (int v = 0; v < VECTORS; v++) {
        Floats squared = {0};
        for (int axis = 0; axis < AXES; axis++) {
            Floats draw = next_gaussians(&s), speed = particles[AXES + axis][v];
            Floats position = particles[axis][v] + speed + ACCEL_SD / 2 * draw, error = position - centres[axis];
            particles[axis][v] = position;
            particles[AXES + axis][v] = speed + ACCEL_SD * draw;
            squared += error * error;
        }
        squared_errors[v] = squared;
        lowest = _mm512_min_ps(lowest, squared);
    }
    streams = s;
    float least = _mm512_reduce_min_ps(lowest);

    Floats w = {0}, ww = {0}, wd[STATES] = {0}, wdd[STATES] = {0};
    Ints carry = {0};
    for (int v = 0; v < VECTORS; v++) {
        Floats weight = power_of_two((least - squared_errors[v]) * (LOG2_E / 2));
        w += weight;
        ww += weight * weight;
        for (int state = 0; state < STATES; state++) {
            Floats d = particles[state][v] - centres[state], moment = weight * d;
            wd[state] += moment;
            wdd[state] += moment * d;
        }
        cumulate(v, weight, &carry);
    }
    list_survivors(carry[0]);

    float total = sum_of(w);
    Estimate estimate = {.ess = total * total / sum_of(ww), .log_likelihood = log_likelihood(total, least)};
    for (int state = 0; state < STATES; state++)
        estimate.states[state] = moments(total, sum_of(wd[state]), sum_of(wdd[state]), centres[state]);
    return estimate;
}
