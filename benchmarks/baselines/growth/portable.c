#include "portable.h"

static float *const x = particles[0];
static Phase phase;

void filter_start(uint64_t seed) {
    phase = (Phase){1, 0};
    start_particles(seed, (float[]){1});
}

Estimate filter_step(const float readings[READINGS]) {
    float drive = next_drive(&phase), y = readings[0];
    draw_noise();
    float least = 1e30f, w = 0, ww = 0, wx = 0, wxx = 0;
    for (int i = 0; i < PARTICLES; i++) {
        float parent = parents[0][i];
        x[i] = parent * (0.5f + 25 / (1 + parent * parent)) + drive + MOVE_SD * noise[i];
        float error = y - 0.05f * x[i] * x[i];
        weights[i] = error * error;
        least = fminf(least, weights[i]);
    }
    for (int i = 0; i < PARTICLES; i++) {
        float weight = weights[i] = weight_of(weights[i], least);
        w += weight;
        ww += weight * weight;
        wx += weight * x[i];
        wxx += weight * x[i] * x[i];
    }
    resample();
    return (Estimate){{moments(w, wx, wxx, 0)}, w * w / ww, log_likelihood(w, least)};
}
