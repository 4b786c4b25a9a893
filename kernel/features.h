// The twin of plugins/detectors/default/networks/features.py, which explains the features. A plane is a lane here.
#pragma once

#include "fft.h"

enum { WINDOW_16_MS, WINDOW_32_MS, WINDOW_64_MS, WINDOW_128_MS, PREDICTION_ERROR, FLUX_16_MS, FLUX_32_MS, FLUX_64_MS };
enum {
    FRAME_LENGTH = 2048,
    BINS = FRAME_LENGTH / 2 + 1,
    GRID_BINS = 315,
    BANDS = 7,
    PLANE_WIDTH = GRID_BINS + BANDS,
    PERIODICITY_PLANES = 4,
    TEMPLATES = 2,
    CORRELATION_LENGTH = FRAME_LENGTH / 2,
    CORRELATION_BINS = CORRELATION_LENGTH / 2 + 1,
    LAG_COUNT = 700,
    GRID_PERIODS = 303,
    FEATURE_COUNT = LANES * PLANE_WIDTH + PERIODICITY_PLANES * GRID_PERIODS + 1, // the constants follow
};
static const int TEMPLATE_LENGTHS[TEMPLATES] = {96, 320};
static const float DYNAMIC_RANGE = 800, LOG_SCALE = 0.3f, LOG_OFFSET = -0.7f, FLUX_SCALE = 0.6f, BAND_SCALE = 0.02f;
static const float PRE_EMPHASIS = 0.85f, PHASE_FLOOR = 1e-3f, FEATURE_LIMIT = 1.98f;

typedef float Planes[LANES];

// grid.GridSampler: the first points are interpolated, and each of the rest is the maximum of a run.
typedef struct {
    int points, dense_count;
    const float *fractions;
    const uint16_t *starts, *ends;
} Grid;

typedef struct {
    Bins signals[BINS], spare[BINS];
    Planes magnitudes[BINS], sampled[PLANE_WIDTH];
    float frame[FRAME_LENGTH], scales[TEMPLATES][LAG_COUNT];
} FeatureScratch;

static Grid take_grid(Arguments *arguments, int points) {
    Grid grid = {.points = points, .dense_count = peek(arguments).size};
    grid.fractions = take_input(arguments, grid.dense_count);
    grid.starts = take_indices(arguments, points);
    grid.ends = take_indices(arguments, points);
    return grid;
}

static void sample_grid(Grid grid, Planes *restrict rows, int count, Planes *restrict out) {
    for (int point = 0; point < grid.points; point++) {
        int start = MIN(grid.starts[point], count - 1), end = MIN(grid.ends[point], count);
        Lanes first = *(Lanes *)rows[start];
        *(Lanes *)out[point] = first;
        if (point < grid.dense_count)
            *(Lanes *)out[point] += grid.fractions[point] * (*(Lanes *)rows[MIN(start + 1, count - 1)] - first);
        else
            for (int row = start + 1; row < end; row++)
                for (int lane = 0; lane < LANES; lane++)
                    out[point][lane] = MAX(out[point][lane], rows[row][lane]);
    }
}

static void store_planes(Planes *restrict sampled, int planes, int width, float *restrict out) {
    for (int plane = 0; plane < planes; plane++)
        for (int point = 0; point < width; point++)
            out[plane * width + point] = sampled[point][plane];
}

static void find_magnitudes(const Bins *restrict spectra, Planes *restrict magnitudes) {
    for (int k = 0; k < BINS; k++)
        *(Lanes *)magnitudes[k] = spectra[k].re * spectra[k].re + spectra[k].im * spectra[k].im;
    float *all = (float *)magnitudes;
    for (int i = 0; i < BINS * LANES; i++)
        all[i] = sqrtf(all[i]);
    for (int k = 0; k < BINS; k++) {
        Complex before = {spectra[k].re[FLUX_64_MS], spectra[k].im[FLUX_64_MS]};
        Complex oldest = {spectra[k].re[PREDICTION_ERROR], spectra[k].im[PREDICTION_ERROR]};
        float floored = MAX(magnitudes[k][PREDICTION_ERROR], PHASE_FLOOR * magnitudes[k][FLUX_64_MS]);
        float scale = 1 / (magnitudes[k][FLUX_64_MS] * floored + 1e-24f);
        Complex predicted = product(before, product(before, (Complex){scale * oldest.re, -scale * oldest.im}));
        Complex error = {spectra[k].re[WINDOW_64_MS] - predicted.re, spectra[k].im[WINDOW_64_MS] - predicted.im};
        magnitudes[k][PREDICTION_ERROR] = sqrtf(power_of(error));
    }
}

// Returns the frame's peak.
static float fill_spectral(Grid by_hz, const uint16_t *band_edges, FeatureScratch *scratch, float *restrict planes) {
    sample_grid(by_hz, scratch->magnitudes, BINS, scratch->sampled);
    for (int band = 0; band < BANDS; band++) {
        Lanes sum = {0};
        for (int k = band_edges[band]; k < MIN(band_edges[band + 1], BINS); k++)
            sum += *(Lanes *)scratch->magnitudes[k];
        *(Lanes *)scratch->sampled[GRID_BINS + band] = BAND_SCALE * sum;
    }
    store_planes(scratch->sampled, LANES, PLANE_WIDTH, planes);
    float peak = greatest_magnitude(planes, PREDICTION_ERROR * PLANE_WIDTH) + 1e-9f, gain = DYNAMIC_RANGE / peak;
    for (int i = 0; i < LANES * PLANE_WIDTH; i++)
        planes[i] = logarithm(1 + gain * planes[i]);
    float *earlier = planes + FLUX_16_MS * PLANE_WIDTH;
    for (int i = 0; i < WINDOW_128_MS * PLANE_WIDTH; i++)
        earlier[i] = FLUX_SCALE * (planes[i] - earlier[i]);
    for (int i = 0; i < FLUX_16_MS * PLANE_WIDTH; i++)
        planes[i] = LOG_SCALE * planes[i] + LOG_OFFSET;
    return peak;
}

// The spectra of the reversed signals, and in the next two lanes of their templates. It also fills their `scales`.
static Bins *transform_templates(Twiddles twiddles, FeatureScratch *scratch) {
    float *signals = (float *)scratch->signals, energies[TEMPLATES][CORRELATION_LENGTH], energy[TEMPLATES] = {0};
    const float *newest = scratch->frame + FRAME_LENGTH - 1;
    memset(signals, 0, CORRELATION_LENGTH * sizeof(Lanes));
    for (int n = 0; n < CORRELATION_LENGTH; n++, signals += LANES) {
        float emphasised = n + 1 < CORRELATION_LENGTH ? newest[-n] - PRE_EMPHASIS * newest[-n - 1] : 0;
        float values[TEMPLATES] = {emphasised, newest[-n]};
        for (int plane = 0; plane < TEMPLATES; plane++) {
            signals[plane] = values[plane];
            signals[TEMPLATES + plane] = n < TEMPLATE_LENGTHS[plane] ? values[plane] : 0;
            energies[plane][n] = energy[plane] += values[plane] * values[plane];
        }
    }
    for (int plane = 0; plane < TEMPLATES; plane++) {
        const float *early = energies[plane], *late = early + TEMPLATE_LENGTHS[plane];
        for (int lag = 0; lag < LAG_COUNT; lag++)
            scratch->scales[plane][lag] =
                1.f / CORRELATION_LENGTH / sqrtf((late[lag] - early[lag] + 0.02f * late[0]) * late[0] + 1e-26f);
    }
    return real_ffts(scratch->signals, scratch->spare, CORRELATION_LENGTH, twiddles);
}

// The inverse transform is done by a forward one, as Hartley's is: the real and imaginary parts are added on each side.
static void fill_periodicity(Grid by_period, const float *tilt, Twiddles twiddles, FeatureScratch *scratch,
                             float *out) {
    const Bins *transforms = transform_templates(twiddles, scratch);
    Bins *unused = transforms == scratch->signals ? scratch->spare : scratch->signals;
    Planes *mixed = (Planes *)unused;
    memset(mixed, 0, CORRELATION_LENGTH * sizeof *mixed);
    for (int k = 0; k < CORRELATION_BINS; k++) {
        float *low = mixed[k], *high = mixed[(CORRELATION_LENGTH - k) % CORRELATION_LENGTH];
        const Bins *bins = transforms + k;
        for (int plane = 0; plane < TEMPLATES; plane++) {
            float re = bins->re[plane] * bins->re[TEMPLATES + plane] + bins->im[plane] * bins->im[TEMPLATES + plane];
            float im = bins->im[plane] * bins->re[TEMPLATES + plane] - bins->re[plane] * bins->im[TEMPLATES + plane];
            low[plane] = re + im, high[plane] = re - im;
        }
        const float *coarse = scratch->magnitudes[2 * k];
        float flux = coarse[WINDOW_32_MS] - coarse[FLUX_32_MS];
        low[2] = high[2] = sqrtf(0.5f * (flux + fabsf(flux)) * tilt[k]);
        low[3] = high[3] = sqrtf(coarse[WINDOW_64_MS] * tilt[k]);
    }
    const Bins *halves = real_ffts(unused, (Bins *)transforms, CORRELATION_LENGTH, twiddles);

    const float ortho = 32; // NumPy's transforms are scaled by its inverse
    float flux_total = halves[0].re[2], total = halves[0].re[3];
    float flux_scale = 3 / (flux_total + 0.1f * total + ortho * 1e-6f), scale = 3 / (1.1f * total + ortho * 1e-6f);
    Planes *correlations = scratch->magnitudes;
    for (int lag = 0; lag < LAG_COUNT; lag++) {
        Lanes sums = lag < CORRELATION_BINS ? halves[lag].re + halves[lag].im
                                            : halves[CORRELATION_LENGTH - lag].re - halves[CORRELATION_LENGTH - lag].im;
        Lanes scales = {scratch->scales[0][lag], scratch->scales[1][lag], flux_scale, scale};
        *(Lanes *)correlations[lag] = sums * scales;
    }
    sample_grid(by_period, correlations, LAG_COUNT, scratch->sampled);
    store_planes(scratch->sampled, PERIODICITY_PLANES, GRID_PERIODS, out);
}

// The windows are interleaved, and have the scale of an orthonormal transform.
typedef struct {
    Twiddles twiddles;
    const Lanes *windows;
    const float *tilt;
    const uint16_t *band_edges;
    Grid by_hz, by_period;
} FeatureTables;

static FeatureTables take_feature_tables(Arguments *arguments) {
    FeatureTables tables = {.twiddles = {take_input(arguments, 2 * FRAME_LENGTH), FRAME_LENGTH}};
    tables.windows = take_input(arguments, FRAME_LENGTH * LANES);
    tables.tilt = take_input(arguments, CORRELATION_BINS);
    tables.band_edges = take_indices(arguments, BANDS + 1);
    tables.by_hz = take_grid(arguments, GRID_BINS);
    tables.by_period = take_grid(arguments, GRID_PERIODS);
    return tables;
}

// It fills FEATURE_COUNT of the row, and returns the frame's strongest partial in dBFS.
static float extract_features(FeatureTables tables, const float *frame, float *row, void *memory) {
    SCRATCH(FeatureScratch, scratch, memory);
    Lanes sums = {0};
    for (int n = 0; n < FRAME_LENGTH / LANES; n++)
        sums += ((const Lanes *)frame)[n];
    float mean = sum_lanes(&sums) / FRAME_LENGTH;
    for (int n = 0; n < FRAME_LENGTH; n++)
        scratch->frame[n] = frame[n] - mean;
    for (int n = 0; n < FRAME_LENGTH; n++)
        ((Lanes *)scratch->signals)[n] = scratch->frame[n] * tables.windows[n];
    find_magnitudes(real_ffts(scratch->signals, scratch->spare, FRAME_LENGTH, tables.twiddles), scratch->magnitudes);

    float peak = fill_spectral(tables.by_hz, tables.band_edges, scratch, row);
    fill_periodicity(tables.by_period, tables.tilt, tables.twiddles, scratch, row + LANES * PLANE_WIDTH);
    float peak_db = 20 * 0.43429448f * logarithm(2 * sqrtf(FRAME_LENGTH) * peak);
    row[FEATURE_COUNT - 1] = clamp((peak_db + 40) / 30, -1.9f, 1.3f); // level_feature
    for (int i = 0; i < FEATURE_COUNT; i++)
        row[i] = clamp(row[i], -FEATURE_LIMIT, FEATURE_LIMIT);
    return peak_db;
}

// FeatureExtractor, for one frame.
static void features(Arguments *arguments) {
    FeatureTables tables = take_feature_tables(arguments);
    float *row = take_output(arguments, FEATURE_COUNT), *peak_db = take_output(arguments, 1);
    const float *frame = take_input(arguments, FRAME_LENGTH);
    if (all_fit(arguments))
        *peak_db = extract_features(tables, frame, row, arguments->scratch);
}
