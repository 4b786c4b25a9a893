// Vectors, and elementary functions with no branch or call, so that a loop over them vectorises.
#pragma once

#define INLINE static inline __attribute__((always_inline))
#define VECTOR_OF(floats) __attribute__((vector_size((floats) * sizeof(float)), aligned(sizeof(float)), may_alias))
#define SCRATCH(type, name, memory)                                                                                    \
    _Static_assert(sizeof(type) <= SCRATCH_BYTES, "the scratch memory is too small");                                  \
    type *name = memory

// Eight signals side by side, or eight samples of one, whatever the width of the processor's registers.
enum { LANES = 8 };
typedef float Lanes VECTOR_OF(LANES);

typedef union {
    float value;
    uint32_t bits;
} Float;

enum { MANTISSA_BITS = 23 };
static const float LN_2 = 0.69314718f;

INLINE float clamp(float value, float low, float high) {
    value = value < low ? low : value;
    return value > high ? high : value;
}

// exp(x) is 2**n exp(r), where n is whole and r is small enough for a minimax polynomial to be within 2e-7.
INLINE float exponential(float x) {
    const float rounder = 3 << (MANTISSA_BITS - 1); // a sum with it has no fraction, and has n in its low bits
    x = clamp(x, -80, 80);
    Float n = {x * (1 / LN_2) + rounder};
    float r = x - (n.value - rounder) * LN_2;
    Float power = {.bits = (n.bits << MANTISSA_BITS) + (Float){1}.bits};
    return power.value * (1 + r * (1 + r * (0.49999232f + r * (0.16667114f + r * (0.04189013f + r * 0.00831253f)))));
}

// For a positive x = 2**n m, with m near 1, log(x) is n log(2) + 2 artanh((m - 1) / (m + 1)).
INLINE float logarithm(float x) {
    uint32_t bits = (Float){x}.bits;
    int32_t n = (int32_t)(bits - (Float){0.70710678f}.bits) >> MANTISSA_BITS;
    float m = (Float){.bits = bits - ((uint32_t)n << MANTISSA_BITS)}.value;
    float s = (m - 1) / (m + 1), square = s * s;
    return n * LN_2 + s * (2 + square * (2.f / 3 + square * (2.f / 5 + square * (2.f / 7))));
}

INLINE float sigmoid(float x) { return 1 / (1 + exponential(-x)); }

INLINE float hyperbolic_tangent(float x) { return 2 * sigmoid(2 * x) - 1; }

INLINE float sum_lanes(const Lanes *lanes) {
    Lanes v = *lanes;
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
}

INLINE float dot(const float *a, const float *b, int count) {
    Lanes sums = {0};
    int i = 0;
    for (; i + LANES <= count; i += LANES)
        sums += *(const Lanes *)(a + i) * *(const Lanes *)(b + i);
    float total = sum_lanes(&sums);
    for (; i < count; i++)
        total += a[i] * b[i];
    return total;
}

// out[i] = values[indices[i]], or the last of the `size` values if the index is past it.
INLINE void gather(const float *restrict values, int size, const uint16_t *restrict indices, int count,
                   float *restrict out) {
    uint16_t greatest = 0;
    for (int i = 0; i < count; i++) // this vectorises, as a clamp of each index does not
        greatest = MAX(greatest, indices[i]);
    if (greatest < size) {
#pragma GCC unroll 8
        for (int i = 0; i < count; i++)
            out[i] = values[indices[i]];
    } else {
        for (int i = 0; i < count; i++)
            out[i] = values[MIN(indices[i], size - 1)];
    }
}

// NaN if there is one. Without its sign, the bits of a float have the same order as it has.
INLINE float greatest_magnitude(const float *values, int count) {
    int32_t greatest = 0;
    for (int i = 0; i < count; i++) {
        int32_t bits = (Float){values[i]}.bits & INT32_MAX;
        greatest = MAX(greatest, bits);
    }
    return (Float){.bits = greatest}.value;
}
