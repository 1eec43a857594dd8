// Filters the readings of readings.h, and prints each estimate's codes. It needs no C library and no floating point.
// The first half of the steps are polled. Then it retunes the filter, and the rest come by interrupt.

#include <generated/csr.h>
#include <generated/mem.h>
#include <generated/soc.h>

#include "readings.h"
#include "tracker_driver.h"

#define WORD_AT(address) (*(volatile uint32_t *)(address))
#define FILTER ((volatile uint32_t *)TRACKER_BASE)

static uint8_t output[TRACKER_OUTPUT_BYTES];
static volatile bool fetched;

static void print(const char *text)
{
    for (; *text; text++) {
        while (WORD_AT(CSR_UART_TXFULL_ADDR)) {}
        WORD_AT(CSR_UART_RXTX_ADDR) = (uint32_t)*text;
    }
}

static void print_code(int32_t code)
{
    char text[10];
    uint32_t rest = (uint32_t)code;
    for (int place = 7; place >= 0; place--, rest >>= 4)
        text[place] = "0123456789abcdef"[rest & 15];
    text[8] = ' ';
    text[9] = '\0';
    print(text);
}

// A full stop ends the simulation.
static void require(bool condition, const char *what)
{
    if (condition)
        return;
    print(what);
    print(" failed.");
    for (;;) {}
}

__attribute__((interrupt, aligned(4))) static void on_interrupt(void)
{
    require(tracker_fetch(FILTER, output, 0) == TRACKER_OK, "fetch");
    fetched = true;
}

static void enable_interrupt(void)
{
    const uint32_t external = 1u << 11, global = 1u << 3;
    __asm__ volatile("csrw mtvec, %0" : : "r"(on_interrupt));
    __asm__ volatile("csrw 0xBC0, %0" : : "r"(1u << TRACKER_INTERRUPT));  // VexRiscv's mask of its interrupt lines
    __asm__ volatile("csrs mie, %0" : : "r"(external));
    __asm__ volatile("csrs mstatus, %0" : : "r"(global));
    tracker_enable_interrupt(FILTER, true);
}

static void step_by_interrupt(const uint8_t *input)
{
    fetched = false;
    require(tracker_send(FILTER, input) == TRACKER_OK, "send");
    while (!fetched)
        __asm__ volatile("" : : : "memory");  // Other work would go here.
}

int main(void)
{
    require(tracker_probe(FILTER) == TRACKER_OK, "probe");
    require(tracker_restart(FILTER, SEED, TRACKER_TIMEOUT) == TRACKER_OK, "restart");

    for (int step = 0; step < STEPS; step++) {
        uint8_t input[TRACKER_INPUT_BYTES];
        tracker_input_codes reading = {.y = readings[step], .present = {.y = observed[step]}};
        require(tracker_pack_codes(input, &reading), "pack");

        if (step == STEPS / 2) {
            require(tracker_set_parameter(FILTER, TRACKER_REG_PARAMETER_Q, LATER_Q) == TRACKER_OK, "set_parameter");
            enable_interrupt();
        }
        if (step < STEPS / 2)
            require(tracker_step(FILTER, input, output, TRACKER_TIMEOUT) == TRACKER_OK, "step");
        else
            step_by_interrupt(input);

        tracker_estimate_codes estimate;
        tracker_unpack_codes(&estimate, output);
        print_code(estimate.x);
        print_code(estimate.x_sd);
        print_code(estimate.ess);
        print_code(estimate.log_likelihood);
        print_code(estimate.flags);
        print("\n");
    }
    print("done.");
    for (;;) {}
}

__attribute__((naked, section(".text.start"))) void _start(void)
{
    __asm__("la sp, stack_top; j main");
}
