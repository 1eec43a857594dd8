// Usage: filter STEPS SEED REPEATS
// Reads the readings of STEPS steps, as raw floats. Writes the least CPU seconds that a pass over them took, as a raw
// float, and then each step's Estimate.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "filter.h"

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    size_t steps = atol(argv[1]);
    float(*readings)[READINGS] = malloc(steps * sizeof *readings), best = 1e30f;
    Estimate *estimates = malloc(steps * sizeof *estimates);
    if (!readings || !estimates || fread(readings, sizeof *readings, steps, stdin) != steps) return 2;
    for (int repeats = atoi(argv[3]); repeats > 0; repeats--) {
        filter_start(atol(argv[2]));
        double start = cpu_seconds();
        for (size_t step = 0; step < steps; step++) estimates[step] = filter_step(readings[step]);
        best = fminf(best, cpu_seconds() - start);
    }
    fwrite(&best, sizeof best, 1, stdout);
    fwrite(estimates, sizeof *estimates, steps, stdout);
    return 0;
}
