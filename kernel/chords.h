// The twins of engines/chords/chroma.py, of the causal network in networks.py, and of parts of decoder.py.
#pragma once

#include "fft.h"
#include "notes.h"

enum {
    ROOTS = 12,
    LOWEST_PITCH_CLASS = 9,
    REGISTERS = 3,
    CHROMA_LENGTH = 4096,
    CHROMA_BINS = CHROMA_LENGTH / 2 + 1,
    CHROMA_BANDS = 2 * NOTES + 1, // each note, and each gap beside one
};
// The channels.
enum { GREATEST, BASS, WEIGHTS, LEVELS = WEIGHTS + REGISTERS, PEAKS = LEVELS + REGISTERS };
enum { CHANNELS = PEAKS + REGISTERS };
static const float CHROMA_DYNAMIC_RANGE = 100, SILENT_THIRD = 0.1f, PROBABILITY_FLOOR = 0.01f;

typedef struct {
    FftScratch fft;
    Complex spectrum[CHROMA_BINS];
} ChromaScratch;

typedef struct {
    Row first[ROOTS], second[ROOTS];
} ChordScratch;

static void find_band_levels(const uint16_t *edges, const Complex *spectrum, float *levels) {
    for (int band = 0; band < CHROMA_BANDS; band++) {
        int start = MIN(edges[band], CHROMA_BINS - 1), end = MIN(edges[band + 1], CHROMA_BINS);
        float greatest = power_of(spectrum[start]);
        for (int k = start + 1; k < end; k++)
            greatest = MAX(greatest, power_of(spectrum[k]));
        levels[band] = sqrtf(greatest);
    }
    float gain = CHROMA_DYNAMIC_RANGE / (greatest_magnitude(levels, CHROMA_BANDS) + 1e-8f);
    for (int band = 0; band < CHROMA_BANDS; band++)
        levels[band] = logarithm(1 + gain * levels[band]) / 4;
}

// note_chroma and SpectralChroma, for one step. The window has the scale of an orthonormal transform.
static void chroma(Arguments *arguments) {
    Twiddles twiddles = {take_input(arguments, 2 * CHROMA_LENGTH), CHROMA_LENGTH};
    const float *window = take_input(arguments, CHROMA_LENGTH);
    const uint16_t *edges = take_indices(arguments, CHROMA_BANDS + 1);
    const float *registers = take_input(arguments, REGISTERS * NOTES);
    float(*channels)[ROOTS] = take_output(arguments, CHANNELS * ROOTS);
    const float *sounding = take_input(arguments, NOTES), *frame = take_input(arguments, CHROMA_LENGTH);
    if (!all_fit(arguments))
        return;
    SCRATCH(ChromaScratch, scratch, arguments->scratch);

    float levels[CHROMA_BANDS], none_lower = 1;
    join_lanes(lane_ffts(frame, window, twiddles, &scratch->fft), twiddles, scratch->spectrum);
    find_band_levels(edges, scratch->spectrum, levels);
    memset(channels, 0, CHANNELS * sizeof *channels);
    for (int note = 0; note < NOTES; note++) {
        int pitch_class = (note + LOWEST_PITCH_CLASS) % ROOTS;
        float level = levels[2 * note + 1], peak = 2 * level - levels[2 * note] - levels[2 * note + 2];
        channels[GREATEST][pitch_class] = MAX(channels[GREATEST][pitch_class], sounding[note]);
        channels[BASS][pitch_class] += none_lower * sounding[note];
        none_lower *= 1 - sounding[note];
        for (int i = 0; i < REGISTERS; i++) {
            float share = registers[i * NOTES + note];
            channels[WEIGHTS + i][pitch_class] += share * sqrtf(sounding[note]);
            channels[LEVELS + i][pitch_class] += share * level * level;
            channels[PEAKS + i][pitch_class] += share * MAX(peak, 0);
        }
    }
}

// CausalChordNetwork: the probability of each quality on each root and, last, of no chord.
static void chord_network(Arguments *arguments) {
    Layer input = take_layer(arguments, CHANNELS * ROOTS);
    Lstm lstm = take_lstm(arguments, input.outputs, ROOTS);
    Layer heads = take_layer(arguments, lstm.gates.inputs);
    const float *channels = take_input(arguments, CHANNELS * ROOTS);
    int qualities = peek(arguments).size / ROOTS, no_chord = qualities * ROOTS;
    float *scores = take_output(arguments, no_chord + 1);
    require(arguments, qualities < heads.outputs);
    if (!all_fit(arguments))
        return;
    SCRATCH(ChordScratch, scratch, arguments->scratch);

    int roots[ROOTS];
    for (int root = 0; root < ROOTS; root++) {
        roots[root] = root;
        for (int channel = 0; channel < CHANNELS; channel++)
            for (int step = 0; step < ROOTS; step++)
                scratch->second[root][channel * ROOTS + step] = channels[channel * ROOTS + (root + step) % ROOTS];
    }
    rectified(input, scratch->second, scratch->first, ROOTS);
    lstm_step(lstm, roots, scratch->first, scratch->second, ROOTS);
    linear(heads, scratch->first, scratch->second, ROOTS);
    scores[no_chord] = 0;
    for (int root = 0; root < ROOTS; root++) {
        for (int quality = 0; quality < qualities; quality++)
            scores[quality * ROOTS + root] = scratch->second[root][quality];
        scores[no_chord] += scratch->second[root][qualities] / ROOTS;
    }

    float best = scores[no_chord], total = 0;
    for (int i = 0; i < no_chord; i++)
        best = MAX(best, scores[i]);
    for (int i = 0; i <= no_chord; i++)
        total += scores[i] = exponential(scores[i] - best);
    for (int i = 0; i <= no_chord; i++)
        scores[i] /= total;
}

// with_power_chords. `chords` has each root's major, then each one's minor, and then each one's fifth.
static void power_chords(Arguments *arguments) {
    const uint16_t *chords = take_indices(arguments, 3 * ROOTS);
    int count = peek(arguments).size;
    float *probabilities = take_output(arguments, count);
    const float *pitch_classes = take_input(arguments, ROOTS);
    require(arguments, count > 0);
    if (!all_fit(arguments))
        return;
    for (int root = 0; root < ROOTS; root++) {
        float *major = probabilities + MIN(chords[root], count - 1);
        float *minor = probabilities + MIN(chords[ROOTS + root], count - 1);
        float *fifth = probabilities + MIN(chords[2 * ROOTS + root], count - 1);
        if (MAX(pitch_classes[(root + 3) % ROOTS], pitch_classes[(root + 4) % ROOTS]) < SILENT_THIRD) {
            float shared = MIN(*major, *minor);
            *major -= shared, *minor -= shared, *fifth += 2 * shared;
        }
    }
}

// ChordSmoother's sums of evidence, and the steps for which each has been over zero. It gives the likeliest chord.
static void chord_evidence(Arguments *arguments) {
    int count = peek(arguments).size;
    float *evidence = take_output(arguments, count), *rising_steps = take_output(arguments, count);
    const float *probabilities = take_input(arguments, count);
    int shown = take_number(arguments, 0, count - 1);
    float margin = take_number(arguments, 0, MAX_ITEMS);
    if (!all_fit(arguments))
        return;
    float shown_log = logarithm(probabilities[shown] + PROBABILITY_FLOOR);
    for (int i = 0; i < count; i++) {
        float sum = evidence[i] + (logarithm(probabilities[i] + PROBABILITY_FLOOR) - shown_log - margin);
        evidence[i] = sum > 0 ? sum : 0;
        rising_steps[i] = sum > 0 ? rising_steps[i] + 1 : 0;
    }
    int best = 0;
    for (int i = 1; i < count; i++)
        best = probabilities[i] > probabilities[best] ? i : best;
    give(arguments, best);
}
