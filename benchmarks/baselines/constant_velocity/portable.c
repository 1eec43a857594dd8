#include "portable.h"

void filter_start(uint64_t seed) {
    start_particles(seed, (float[]){START_SD, START_SD, START_SPEED_SD, START_SPEED_SD});
}

Estimate filter_step(const float readings[READINGS]) {
    // Positions are summed about the fix, as single precision would lose their spread far from zero.
    const float centres[STATES] = {readings[0], readings[1], 0, 0};
    for (int axis = 0; axis < AXES; axis++) {
        draw_noise();
        for (int i = 0; i < PARTICLES; i++) {
            float speed = parents[AXES + axis][i];
            particles[axis][i] = parents[axis][i] + speed + ACCEL_SD / 2 * noise[i];
            particles[AXES + axis][i] = speed + ACCEL_SD * noise[i];
        }
    }
    float least = 1e30f, w = 0, ww = 0;
    for (int i = 0; i < PARTICLES; i++) {
        float across = particles[0][i] - centres[0], up = particles[1][i] - centres[1];
        weights[i] = across * across + up * up;
        least = fminf(least, weights[i]);
    }
    for (int i = 0; i < PARTICLES; i++) {
        float weight = weights[i] = weight_of(weights[i], least);
        w += weight;
        ww += weight * weight;
    }
    Estimate estimate = {.ess = w * w / ww, .log_likelihood = log_likelihood(w, least)};
    for (int state = 0; state < STATES; state++) {
        float wd = 0, wdd = 0;
        for (int i = 0; i < PARTICLES; i++) {
            float d = particles[state][i] - centres[state];
            wd += weights[i] * d;
            wdd += weights[i] * d * d;
        }
        estimate.states[state] = moments(w, wd, wdd, centres[state]);
    }
    resample();
    return estimate;
}
