// A particle's score is the sum of the field's codes at its beams' ends. This is most of a step's time.
//
// The ends are found in 16-bit integers, a vector of beams at a time. The codes are then read by gather instructions
// with -DGATHER, and otherwise by ordinary loads; which is faster depends on the processor.
#pragma once

#include <string.h>

#define SHORTS (2 * WIDTH)
#define SLOTS 64  // For beams.
#define PARTS (SLOTS / SHORTS)
#define POINT 6  // Bits of a position below the cell.
#define SIDE 256
#define AHEAD 4  // Particles whose cells are found before one's codes are read, so that no load waits for a store.
#define ON_A_LINE __attribute__((aligned(64)))

_Static_assert(BEAMS <= SLOTS && BEAMS % 4 == 0, "the beams fill whole groups of four slots");
_Static_assert(COLUMNS <= SIDE && ROWS <= SIDE, "a cell's column and row are a byte each");
_Static_assert(BEAMS / 2 * HIGHEST_CODE <= UINT8_MAX, "half of a score fits a byte");

typedef int16_t Shorts __attribute__((vector_size(sizeof(Floats))));
typedef __typeof__(VECTOR(cvtps_epi32)((Floats){0})) Bits;

// By row and column. The border and all beyond it have code 0, so a position that saturates is off the map.
static ON_A_LINE uint8_t field[SIDE * SIDE + 3];
static ON_A_LINE float beam_cosines[SLOTS], beam_sines[SLOTS];
static ON_A_LINE int32_t scores[PARTICLES];
static Floats sines[PARTICLES / WIDTH], cosines[PARTICLES / WIDTH];
// Each is a 16-bit number twice over, which one load can broadcast.
static ON_A_LINE struct {
    int32_t x[PARTICLES], y[PARTICLES], sine[PARTICLES], cosine[PARTICLES];
} fixed;

typedef struct {
    Shorts ahead[PARTS], left[PARTS];  // The beams' ends, from the robot.
    Shorts order[PARTS];               // A shuffle that pairs each column with its row; an absent beam gets cell 0.
    int count;
} Scan;

static void start_scores(void) {
    for (int column = 0; column < COLUMNS; column++)
        for (int row = 0; row < ROWS; row++) field[row * SIDE + column] = CODES[column * ROWS + row];
    for (int beam = 0; beam < BEAMS; beam++) {
        beam_cosines[beam] = cos(LASER_HEADING + ANGLE_MIN + beam * ANGLE_INCREMENT);
        beam_sines[beam] = sin(LASER_HEADING + ANGLE_MIN + beam * ANGLE_INCREMENT);
    }
}

static inline Scan scan_of(const float readings[READINGS]) {
    ON_A_LINE float ranges[SLOTS] = {0};
    ON_A_LINE int16_t ahead[SLOTS], left[SLOTS], order[SLOTS];
    memcpy(ranges, readings + 3, BEAMS * sizeof *ranges);
    Scan scan = {.count = 0};
    for (int beam = 0; beam < SLOTS; beam++) {
        int present = (ranges[beam] > RANGE_MIN) & (ranges[beam] < RANGE_MAX);
        float range = present ? ranges[beam] : 0;
        ahead[beam] = (int)rintf((LASER_X + range * beam_cosines[beam]) * ((1 << POINT) / CELL));
        left[beam] = (int)rintf((LASER_Y + range * beam_sines[beam]) * ((1 << POINT) / CELL));
        order[beam] = present ? 0x0800 + 0x0101 * (beam % 8) : -1;
        scan.count += present;
    }
    memcpy(scan.ahead, ahead, sizeof ahead), memcpy(scan.left, left, sizeof left), memcpy(scan.order, order, sizeof order);
    return scan;
}

static inline void store_twice(int32_t *to, int v, Floats value) {
    Masks whole = (Masks)VECTOR(cvtps_epi32)(value);
    ((Masks *)to)[v] = whole << 16 | (whole & 0xffff);
}

static inline void place(int v, Poses poses) {
    sine_and_cosine(poses.heading, &sines[v], &cosines[v]);
    // Half a step less, so that rounding and then dropping the low bits favours neither side.
    store_twice(fixed.x, v, poses.x * (1 << POINT) - 0.5f), store_twice(fixed.y, v, poses.y * (1 << POINT) - 0.5f);
    store_twice(fixed.sine, v, sines[v] * INT16_MAX), store_twice(fixed.cosine, v, cosines[v] * INT16_MAX);
}

static inline Shorts times(Shorts length, int32_t ratio) {
    return (Shorts)VECTOR(mulhrs_epi16)((Bits)length, VECTOR(set1_epi32)(ratio));
}

static inline Bits cells_of(const Scan *scan, int part, int i) {
    Shorts ahead = scan->ahead[part], left = scan->left[part];
    Shorts x = (Shorts)VECTOR(set1_epi32)(fixed.x[i]) + times(ahead, fixed.cosine[i]) - times(left, fixed.sine[i]);
    Shorts y = (Shorts)VECTOR(set1_epi32)(fixed.y[i]) + times(ahead, fixed.sine[i]) + times(left, fixed.cosine[i]);
    return VECTOR(shuffle_epi8)(VECTOR(packus_epi16)((Bits)(x >> POINT), (Bits)(y >> POINT)), (Bits)scan->order[part]);
}

#ifdef GATHER

static inline void score_all(const Scan *scan) {
    for (int i = 0; i < PARTICLES; i++) {
        Masks words = {0};
        for (int part = 0; part < PARTS; part++) {
            Masks cells = (Masks)cells_of(scan, part, i);
            words += gather(field, cells & 0xffff) + gather(field, cells >> 16 & 0xffff);
        }
        // A word's low byte is its cell's code, and so few codes cannot carry out of it.
        scores[i] = sum_of_ints(words & 0xff);
    }
}

#else

typedef uint32_t __attribute__((may_alias)) CellPair;

// Two cells come in one load, and a code is added straight from memory: five instructions for two beams.
static inline int score_of(const CellPair *pairs) {
    uint8_t even = 0, odd = 0;
#pragma GCC unroll 32
    for (int at = 0; at < BEAMS / 2; at++) {
        uint32_t pair = pairs[at];
        even += field[pair & 0xffff], odd += field[pair >> 16];
        __asm__("" : "+r"(even), "+r"(odd));  // Keeps the compiler from reordering the sums into something slower.
    }
    return even + odd;
}

static inline void score_all(const Scan *scan) {
    static Bits cells[2 * AHEAD][PARTS];
    for (unsigned i = 0; i < AHEAD; i++)
        for (int part = 0; part < PARTS; part++) cells[i][part] = cells_of(scan, part, i);
    for (unsigned i = 0; i < PARTICLES; i++) {
        unsigned next = (i + AHEAD) % PARTICLES;
        for (int part = 0; part < PARTS; part++) cells[next % (2 * AHEAD)][part] = cells_of(scan, part, next);
        scores[i] = score_of((const CellPair *)cells[i % (2 * AHEAD)]);
    }
}

#endif

// Scores every particle that has been placed, and gives the best score.
static inline int best_score(const Scan *scan) {
    score_all(scan);
    int best = 0;
    for (int i = 0; i < PARTICLES; i++) best = scores[i] > best ? scores[i] : best;
    return best;
}
