#include "avx512.h"

static Floats *const x = particles[0];
static Floats squared_errors[VECTORS];
static Phase phase;

void filter_start(uint64_t seed) {
    phase = (Phase){1, 0};
    start_particles(seed, (float[]){1});
}

Estimate filter_step(const float readings[READINGS]) {
    float drive = next_drive(&phase), y = readings[0];
    select_parents();

    Streams s = streams;
    Floats lowest = _mm512_set1_ps(1e30f);
    for (int v = 0; v < VECTORS; v++) {
        Floats gain = 0.5f + 25 * _mm512_rcp14_ps(1 + x[v] * x[v]);
        x[v] = x[v] * gain + (drive + MOVE_SD * next_gaussians(&s));
        Floats error = y - 0.05f * x[v] * x[v];
        squared_errors[v] = error * error;
        lowest = _mm512_min_ps(lowest, squared_errors[v]);
    }
    streams = s;
    float least = _mm512_reduce_min_ps(lowest);

    Floats w = {0}, ww = {0}, wx = {0}, wxx = {0};
    Ints carry = {0};
    for (int v = 0; v < VECTORS; v++) {
        Floats weight = power_of_two((least - squared_errors[v]) * (LOG2_E / 2)), moment = weight * x[v];
        w += weight;
        ww += weight * weight;
        wx += moment;
        wxx += moment * x[v];
        cumulate(v, weight, &carry);
    }
    list_survivors(carry[0]);
    float total = sum_of(w);
    return (Estimate){
        {moments(total, sum_of(wx), sum_of(wxx), 0)}, total * total / sum_of(ww), log_likelihood(total, least)};
}
