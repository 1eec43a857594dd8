// Usage: growth STEPS SEED REPEATS
// Reads STEPS observations, as raw floats. Writes the least CPU seconds that a pass over them took, as a raw float,
// and then each step's Estimate.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "growth.h"

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static void filter(const float *y, size_t steps, Estimate *estimates) {
    // A rotation a step is cheaper than a call of cos.
    double cosine = 1, sine = 0;
    for (size_t step = 0; step < steps; step++) {
        double turned = cosine * cos(1.2) - sine * sin(1.2);
        sine = sine * cos(1.2) + cosine * sin(1.2);
        cosine = turned;
        estimates[step] = filter_step(8 * cosine, y[step]);
    }
}

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    size_t steps = atol(argv[1]);
    float *y = malloc(steps * sizeof *y), best = 1e30f;
    Estimate *estimates = malloc(steps * sizeof *estimates);
    if (!y || !estimates || fread(y, sizeof *y, steps, stdin) != steps) return 2;
    for (int repeats = atoi(argv[3]); repeats > 0; repeats--) {
        filter_start(atol(argv[2]));
        double start = cpu_seconds();
        filter(y, steps, estimates);
        best = fminf(best, cpu_seconds() - start);
    }
    fwrite(&best, sizeof best, 1, stdout);
    fwrite(estimates, sizeof *estimates, steps, stdout);
    return 0;
}
