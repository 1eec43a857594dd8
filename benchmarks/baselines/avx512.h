// The parts of an AVX-512 filter, with nothing scalar for a particle. Like a core, it takes its Gaussians from a table,
// and selects each parent by a binary search.
#pragma once

#include <immintrin.h>

#include "filter.h"

#define WIDTH 16
#define VECTORS (PARTICLES / WIDTH)
#define CHAINS 4  // Parts of the set that are selected side by side, to hide the latency of moving along each.
#define OCTAVES 32
#define WEIGHT_ONE ((1 << 30) / PARTICLES)

typedef __m512 Floats;
typedef int32_t Ints __attribute__((vector_size(64)));
typedef uint32_t Words __attribute__((vector_size(64)));
typedef struct {
    Words a, b, c, d;
} Streams;

static const Ints LANES = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

static Streams streams;
static uint64_t scalar_stream;
static Floats quantile_cubics[4][OCTAVES / WIDTH];
static Floats particles[STATES][VECTORS];
static Ints sums[VECTORS];
// The particles that have children, in order, and for each the slot after its last child.
static float survivors[STATES][PARTICLES + WIDTH];
static int32_t ends[PARTICLES + 2 * WIDTH];

// xoshiro128+ in each lane.
static inline Words next_words(Streams *s) {
    Words result = s->a + s->d, c = s->c ^ s->a, d = s->d ^ s->b;
    *s = (Streams){s->a ^ d, s->b ^ c, c ^ s->b << 9, d << 11 | d >> 21};
    return result;
}

// The x that a standard Gaussian's magnitude exceeds with probability p.
static double tail_quantile(double p) {
    double low = 0, high = 8;
    for (int i = 0; i < 50; i++) *(erfc((low + high) / 2 * M_SQRT1_2) > p ? &low : &high) = (low + high) / 2;
    return low;
}

// For each octave of a 31-bit word, the cubic in its mantissa through four Chebyshev nodes; error under 3e-4.
static void fit_quantiles(void) {
    for (int octave = 0; octave < OCTAVES; octave++) {
        double nodes[4], c[4];
        for (int i = 0; i < 4; i++) {
            nodes[i] = 1.5 + cos(M_PI * (i + 0.5) / 4) / 2;
            c[i] = tail_quantile(ldexp(nodes[i], octave - 31));
        }
        for (int order = 1; order < 4; order++)
            for (int i = 3; i >= order; i--) c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - order]);
        for (int order = 2; order >= 0; order--)
            for (int i = order; i < 3; i++) c[i] -= nodes[order] * c[i + 1];
        int index = (octave + 127) % OCTAVES;  // The low bits of a float's exponent field.
        for (int i = 0; i < 4; i++) quantile_cubics[i][index / WIDTH][index % WIDTH] = c[i];
    }
}

static inline Floats next_gaussians(Streams *s) {
    Floats word = _mm512_cvtepi32_ps((__m512i)(next_words(s) | 1));
    Floats mantissa = _mm512_getmant_ps(word, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero);
    __m512i octave = (__m512i)((Words)word >> 23);
    Floats sum = _mm512_permutex2var_ps(quantile_cubics[3][0], octave, quantile_cubics[3][1]);
    for (int i = 2; i >= 0; i--)
        sum = sum * mantissa + _mm512_permutex2var_ps(quantile_cubics[i][0], octave, quantile_cubics[i][1]);
    return (Floats)((Words)sum ^ ((Words)word & 0x80000000));
}

// 2^t, with a relative error under 1e-5.
static inline Floats power_of_two(Floats t) {
    Floats f = _mm512_reduce_ps(t, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    return _mm512_scalef_ps(1.0000026f + f * (0.6930038f + f * (0.2414428f + f * (0.0520115f + f * 0.0135342f))), t);
}

// Move each lane up by `count`, filling from the top of `below`.
#define SHIFT_UP(vector, below, count) ((Ints)_mm512_alignr_epi32((__m512i)(vector), (__m512i)(below), WIDTH - (count)))

static inline Ints running_sum(Ints v) {
    const Ints zero = {0};
    v += SHIFT_UP(v, zero, 1);
    v += SHIFT_UP(v, zero, 2);
    v += SHIFT_UP(v, zero, 4);
    return v + SHIFT_UP(v, zero, 8);
}

static inline int survivor_of(int slot) {
    int found = 0;
    for (int stride = PARTICLES / 2; stride; stride /= 2) found += ends[found + stride - 1] <= slot ? stride : 0;
    return found;
}

// The parents of a vector's sixteen slots lie among the sixteen survivors from `*first`, which then moves on.
static inline void select_vector(int v, int *first) {
    __m512i near = _mm512_loadu_si512(ends + *first), slots = (__m512i)(LANES + v * WIDTH);
    __m512i found = _mm512_setzero_si512();
    for (int stride = WIDTH / 2; stride; stride /= 2) {
        __m512i end = _mm512_permutexvar_epi32(found | _mm512_set1_epi32(stride - 1), near);
        found = _mm512_mask_or_epi32(found, _mm512_cmple_epi32_mask(end, slots), found, _mm512_set1_epi32(stride));
    }
    for (int state = 0; state < STATES; state++)
        particles[state][v] = _mm512_permutexvar_ps(found, _mm512_loadu_ps(survivors[state] + *first));
    *first += __builtin_popcount(_mm512_cmple_epi32_mask(near, _mm512_set1_epi32((v + 1) * WIDTH)));
}

static inline void select_parents(void) {
    int first[CHAINS];
    for (int chain = 0; chain < CHAINS; chain++) first[chain] = survivor_of(chain * PARTICLES / CHAINS);
    for (int turn = 0; turn < VECTORS / CHAINS; turn++) {
#pragma GCC unroll 4
        for (int chain = 0; chain < CHAINS; chain++) select_vector(chain * VECTORS / CHAINS + turn, &first[chain]);
    }
}

// Adds a vector's weights, each at most 1, to the running sum. That is in integers, which keeps it in order.
static inline void cumulate(int v, Floats weight, Ints *carry) {
    Ints within = running_sum((Ints)_mm512_cvtps_epi32(weight * WEIGHT_ONE));
    sums[v] = within + *carry;
    *carry += (Ints)_mm512_permutexvar_epi32(_mm512_set1_epi32(WIDTH - 1), (__m512i)within);
}

static void list_survivors(int32_t total) {
    float scale = (float)PARTICLES / total, offset = next_uniform(&scalar_stream);
    Ints before = {0};
    int count = 0;
    for (int v = 0; v < VECTORS; v++) {
        Ints end = (Ints)_mm512_cvttps_epi32(_mm512_cvtepi32_ps((__m512i)sums[v]) * scale + offset);
        __mmask16 has_child = _mm512_cmpgt_epi32_mask((__m512i)end, (__m512i)SHIFT_UP(end, before, 1));
        for (int state = 0; state < STATES; state++)
            _mm512_storeu_ps(survivors[state] + count, _mm512_maskz_compress_ps(has_child, particles[state][v]));
        _mm512_storeu_si512(ends + count, _mm512_maskz_compress_epi32(has_child, (__m512i)end));
        count += __builtin_popcount(has_child);
        before = end;
    }
    // The last survivor takes any slot that rounding has left, and no search goes past it.
    for (int i = count - 1; i < PARTICLES + WIDTH; i += WIDTH) _mm512_storeu_si512(ends + i, _mm512_set1_epi32(INT32_MAX));
}

// Draws each state from a Gaussian about zero.
static void start_particles(uint64_t seed, const float sds[STATES]) {
    fit_quantiles();
    scalar_stream = seed;
    for (int k = 0; k < WIDTH; k++) {
        streams.a[k] = next_word(&scalar_stream), streams.b[k] = next_word(&scalar_stream);
        streams.c[k] = next_word(&scalar_stream), streams.d[k] = next_word(&scalar_stream);
    }
    for (int v = 0; v < VECTORS; v++) {
        for (int state = 0; state < STATES; state++) particles[state][v] = sds[state] * next_gaussians(&streams);
        sums[v] = LANES + v * WIDTH + 1;
    }
    list_survivors(PARTICLES);
}

static inline float sum_of(Floats v) { return _mm512_reduce_add_ps(v); }
