// Fourier transforms of real signals, unscaled: of eight at once, one in each lane, and from that of a single one.
#pragma once

#include "maths.h"

typedef struct {
    float re, im;
} Complex;

typedef struct {
    Lanes re, im;
} Bins;

// The roots of unity exp(-2 pi i k / count), where `count` is a multiple of the transform's length.
typedef struct {
    const Complex *roots;
    int count;
} Twiddles;

INLINE float power_of(Complex a) { return a.re * a.re + a.im * a.im; }
INLINE Complex product(Complex a, Complex b) { return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
INLINE Bins plus(Bins a, Bins b) { return (Bins){a.re + b.re, a.im + b.im}; }
INLINE Bins times(Bins a, Complex w) { return (Bins){a.re * w.re - a.im * w.im, a.re * w.im + a.im * w.re}; }

// Between passes, as many neighbouring Bins as fill the processor's vectors are stored together.
enum { GROUP = VECTOR_FLOATS > LANES ? VECTOR_FLOATS / LANES : 1 };
typedef float GroupLanes VECTOR_OF(GROUP * LANES);
typedef struct __attribute__((may_alias)) {
    GroupLanes re, im;
} Group;

INLINE Bins member(const Group *groups, unsigned k) {
    const Group *group = groups + k / GROUP;
    return (Bins){((const Lanes *)&group->re)[k % GROUP], ((const Lanes *)&group->im)[k % GROUP]};
}

INLINE void set_member(Group *groups, unsigned k, Bins bins) {
    Group *group = groups + k / GROUP;
    ((Lanes *)&group->re)[k % GROUP] = bins.re, ((Lanes *)&group->im)[k % GROUP] = bins.im;
}

// These take Bins or Groups.
#define PLUS(a, b) ((__typeof__(a)){(a).re + (b).re, (a).im + (b).im})
#define MINUS(a, b) ((__typeof__(a)){(a).re - (b).re, (a).im - (b).im})
#define TIMES(a, w) ((__typeof__(a)){(a).re * (w).re - (a).im * (w).im, (a).re * (w).im + (a).im * (w).re})

// Declares `y`, the four outputs of a butterfly whose inputs are `gap` apart. Its own roots need no multiplication.
#define BUTTERFLY(Type, y, x, gap, w1, w2, w3)                                                                         \
    Type x0 = x[0], x1 = x[gap], x2 = x[2 * gap], x3 = x[3 * gap];                                                     \
    Type even_sum = PLUS(x0, x2), even_difference = MINUS(x0, x2), odd_sum = PLUS(x1, x3), odd = MINUS(x1, x3);        \
    Type odd_difference = {odd.im, -odd.re}, second = MINUS(even_sum, odd_sum);                                        \
    Type first = PLUS(even_difference, odd_difference), third = MINUS(even_difference, odd_difference);                \
    Type y[4] = {PLUS(even_sum, odd_sum), TIMES(first, w1), TIMES(second, w2), TIMES(third, w3)}

// A pass of Stockham's algorithm: it splits interleaved transforms of `length`, in `stride` groups, into `radix` times
// as many.
static void pass(const Group *restrict in, Group *restrict out, int length, int stride, int radix, Twiddles twiddles) {
    int part = length / radix, step = twiddles.count / length;
    for (int j = 0; j < radix; j++)
        for (int p = 0; p < part; p++)
            for (int q = 0; q < stride; q++) {
                const Group *x = in + p * stride + q;
                Group sum = x[(radix - 1) * part * stride];
                for (int k = radix - 2; k >= 0; k--) {
                    Group turned = TIMES(sum, twiddles.roots[j * part * step]);
                    sum = PLUS(turned, x[k * part * stride]);
                }
                out[(radix * p + j) * stride + q] = TIMES(sum, twiddles.roots[j * p * step]);
            }
}

// The same for a radix of 4.
static void pass_of_4(const Group *restrict in, Group *restrict out, int length, int stride, Twiddles twiddles) {
    int part = length / 4, step = twiddles.count / length, gap = part * stride;
    for (int p = 0; p < part; p++) {
        Complex w1 = twiddles.roots[p * step], w2 = twiddles.roots[2 * p * step], w3 = twiddles.roots[3 * p * step];
        const Group *x = in + p * stride;
        Group *to = out + 4 * p * stride;
        for (int q = 0; q < stride; q++, x++, to++) {
            BUTTERFLY(Group, y, x, gap, w1, w2, w3);
            to[0] = y[0], to[stride] = y[1], to[2 * stride] = y[2], to[3 * stride] = y[3];
        }
    }
}

// The same for the one transform at the start, whose bins it groups.
static void first_pass(const Bins *restrict x, Group *restrict out, int length, Twiddles twiddles) {
    int part = length / 4, step = twiddles.count / length;
    for (int p = 0; p < part; p++, x++, out += 4 / GROUP) {
        Complex w1 = twiddles.roots[p * step], w2 = twiddles.roots[2 * p * step], w3 = twiddles.roots[3 * p * step];
        BUTTERFLY(Bins, y, x, part, w1, w2, w3);
        set_member(out, 0, y[0]), set_member(out, 1, y[1]), set_member(out, 2, y[2]), set_member(out, 3, y[3]);
    }
}

static int next_radix(int length) {
    int radix = length % 4 ? 2 : 4;
    while (length % radix)
        radix++;
    return radix;
}

// `signals` holds `length` Lanes, a multiple of eight. It and `spare` have room for the length / 2 + 1 bins, and both
// are overwritten. Returns the one that has the spectra.
static Bins *real_ffts(Bins *signals, Bins *spare, int length, Twiddles twiddles) {
    int half = length / 2; // each two samples are one complex number
    Group *in = (Group *)spare, *out = (Group *)signals;
    first_pass(signals, in, half, twiddles);
    for (int rest = half / 4, stride = 4 / GROUP; rest > 1;) {
        int radix = next_radix(rest);
        radix == 4 ? pass_of_4(in, out, rest, stride, twiddles) : pass(in, out, rest, stride, radix, twiddles);
        rest /= radix, stride *= radix;
        Group *done = out;
        out = in, in = done;
    }
    Bins *spectra = (Bins *)out;
    for (int k = 0, step = twiddles.count / length; k <= half / 2; k++) {
        Bins low = member(in, k), high = member(in, k ? half - k : 0);
        Bins even = {0.5f * (low.re + high.re), 0.5f * (low.im - high.im)};
        Bins odd = times((Bins){0.5f * (low.im + high.im), 0.5f * (high.re - low.re)}, twiddles.roots[k * step]);
        spectra[k] = plus(even, odd);
        spectra[half - k] = (Bins){even.re - odd.re, odd.im - even.im};
    }
    return spectra;
}

enum { LONGEST_FFT = 12288, FFT_MULTIPLE = 8 * LANES, LONGEST_LANE_BINS = LONGEST_FFT / LANES / 2 + 1 };

typedef struct {
    Bins signals[LONGEST_LANE_BINS], spare[LONGEST_LANE_BINS];
} FftScratch;

// The first half of the FFT of one signal, of `twiddles.count` samples: each lane transforms every eighth one.
static const Bins *lane_ffts(const float *samples, const float *window, Twiddles twiddles, FftScratch *scratch) {
    int length = twiddles.count / LANES;
    for (int n = 0; n < length; n++)
        ((Lanes *)scratch->signals)[n] = ((const Lanes *)samples)[n] * ((const Lanes *)window)[n];
    return real_ffts(scratch->signals, scratch->spare, length, twiddles);
}

// The second half, for one bin.
static Complex joined_bin(const Bins *parts, Twiddles twiddles, int k) {
    int length = twiddles.count / LANES, place = k % length;
    bool is_mirrored = place > length / 2;
    const Bins *bins = parts + (is_mirrored ? length - place : place);
    Complex sum = {0, 0};
    for (int lane = 0; lane < LANES; lane++) {
        Complex part = {bins->re[lane], is_mirrored ? -bins->im[lane] : bins->im[lane]};
        Complex turned = product(part, twiddles.roots[lane * k % twiddles.count]);
        sum.re += turned.re, sum.im += turned.im;
    }
    return sum;
}

// The second half, for all count / 2 + 1 bins: a transform across the lanes gives eight at a time.
static void join_lanes(const Bins *parts, Twiddles twiddles, Complex *spectrum) {
    int length = twiddles.count / LANES;
    Bins across[LANES];
    for (int lane = 0; lane < LANES; lane++)
        for (int j = 0; j < LANES; j++) {
            Complex root = twiddles.roots[lane * j % LANES * length];
            across[lane].re[j] = root.re, across[lane].im[j] = root.im;
        }
    for (int k = 0; k <= length / 2; k++) {
        Bins sum = {{0}, {0}};
        for (int lane = 0; lane < LANES; lane++) {
            Complex part = {parts[k].re[lane], parts[k].im[lane]};
            sum = plus(sum, times(across[lane], product(part, twiddles.roots[lane * k])));
        }
        for (int j = 0; j < LANES / 2; j++) {
            spectrum[j * length + k] = (Complex){sum.re[j], sum.im[j]};
            spectrum[(j + 1) * length - k] = (Complex){sum.re[LANES - 1 - j], -sum.im[LANES - 1 - j]};
        }
    }
}
