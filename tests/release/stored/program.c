// A user's program, as written against the header that release 0.1.0 generates for rover.py and design.toml.
#include <stdio.h>

#include "rover.h"

#define SHOW(value) printf(#value " = %.9g\n", (double)(value))

static void pack(const char *label, double distance, double fix, double compass)
{
    uint8_t tdata[ROVER_INPUT_BYTES];
    rover_input step = {distance, fix, compass};
    printf("%s = ", label);
    if (rover_pack(tdata, &step))
        for (int byte = ROVER_INPUT_BYTES - 1; byte >= 0; byte--)
            printf("%02x", tdata[byte]);
    else
        printf("refused");
    printf("\n");
}

int main(void)
{
    rover_input step = {.distance = 1, .fix = 2, .compass = 3};
    pack("both readings", step.distance, step.fix, step.compass);
    pack("negative numbers", -1.25, -33.5, -1);
    pack("no fix", 1, NAN, 7);
    pack("a fix out of range", 1, 100, NAN);
    pack("an input out of range", 5, 0, 0);
    pack("a missing input", NAN, 0, 0);

    uint8_t tdata[ROVER_OUTPUT_BYTES];
    for (int byte = 0; byte < ROVER_OUTPUT_BYTES; byte++)
        tdata[byte] = (uint8_t)(37 * byte + 201);
    tdata[ROVER_OUTPUT_OFFSET_FLAGS / 8] = 2;
    rover_estimate estimate = rover_unpack(tdata);
    SHOW(estimate.x);
    SHOW(estimate.x_sd);
    SHOW(estimate.bias);
    SHOW(estimate.heading);
    SHOW(estimate.heading_sd);
    SHOW(estimate.arrived);
    SHOW(estimate.cov_x_bias);
    SHOW(estimate.x_heaviest);
    SHOW(estimate.ess);
    SHOW(estimate.log_likelihood);
    SHOW(estimate.flags & ROVER_FLAG_SATURATED);
    SHOW(estimate.flags & ROVER_FLAG_LOST);

    uint32_t word = rover_to_register(-2.5, ROVER_UNIT_PARAMETER_X0);
    printf("word = %08lx\n", (unsigned long)word);
    SHOW(rover_from_register(word, ROVER_UNIT_STATE_X));
    SHOW(ROVER_REG_PARAMETER_X0);
    SHOW(ROVER_CYCLES_PER_STEP > 0 && ROVER_LATENCY_CYCLES > 0);
    return 0;
}
