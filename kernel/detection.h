// From a frame to the causal network's outputs: the twins of detection.py and frame_skipping.py, which are in
// plugins/detectors/default/networks.
#pragma once

#include "candidates.h"
#include "features.h"
#include "samples.h"

enum { IDLE_STRIDE_HOPS = 3, TRANSIENT_HOPS = 5, ACTIVITY_HOPS = 2, PEAK_HOPS = 4 };
enum { POLY_CONDITION = 0 };
static const float TRANSIENT_RATIO = 1.6f, ONSET_ACTIVITY = 0.04f, FRAME_ACTIVITY = 0.15f, LEVEL_UNIT_DB = 10;

typedef struct {
    float busy_hops, elapsed_hops, powers[PEAK_HOPS], treble_powers[PEAK_HOPS], frame_probabilities[NOTES];
} FrameSkipper;

// It adds the newest power to the last few, and returns whether that was a jump.
static bool has_jumped(float *powers, float power) {
    bool is_jump = power > TRANSIENT_RATIO * greatest_magnitude(powers, PEAK_HOPS);
    memmove(powers, powers + 1, (PEAK_HOPS - 1) * sizeof *powers);
    powers[PEAK_HOPS - 1] = power;
    return is_jump;
}

static bool detect_transient(FrameSkipper *skipper, const float *frame) {
    const float *hop = frame + FRAME_LENGTH - HOP;
    bool is_jump = has_jumped(skipper->powers, dot(hop, hop, HOP));
    return has_jumped(skipper->treble_powers, sums_of(hop - 1, HOP + 1).treble_energy) || is_jump;
}

static void update_skipper(FrameSkipper *skipper, float (*outputs)[NOTES]) {
    int32_t is_active = 0;
    for (int note = 0; note < NOTES; note++) {
        float change = fabsf(outputs[FRAME][note] - skipper->frame_probabilities[note]);
        is_active |= (outputs[ONSET][note] > ONSET_ACTIVITY) | (change > FRAME_ACTIVITY);
        skipper->frame_probabilities[note] = outputs[FRAME][note];
    }
    if (is_active)
        skipper->busy_hops = MAX(skipper->busy_hops, ACTIVITY_HOPS);
    skipper->elapsed_hops = 0;
}

// NoteDetection.step. Unless it skips the frame, it gives the hops since the last step, the frame's peak in dBFS and
// the likeliest note.
static void detect_notes(Arguments *arguments) {
    FeatureTables tables = take_feature_tables(arguments);
    int width = peek(arguments).size;
    float *row = take_output(arguments, width);
    CandidateSelector selector = take_candidate_selector(arguments);
    NoteNetwork network = take_note_network(arguments);
    FrameSkipper *skipper = take_output(arguments, FLOATS_IN(FrameSkipper));
    float(*outputs)[NOTES] = take_output(arguments, HEADS * NOTES);
    const float *frame = take_input(arguments, FRAME_LENGTH), *conditions = take_input(arguments, CONDITIONS);
    bool is_holding = take_number(arguments, 0, 1);
    require(arguments, width >= FEATURE_COUNT);
    if (!all_fit(arguments))
        return;

    bool has_transient = detect_transient(skipper, frame);
    skipper->busy_hops = (has_transient ? TRANSIENT_HOPS : skipper->busy_hops) - 1;
    float hops = ++skipper->elapsed_hops;
    if (skipper->busy_hops < 0 && hops < IDLE_STRIDE_HOPS)
        return;

    float peak_db = extract_features(tables, frame, row, arguments->scratch);
    bool runs_all = has_transient || !is_holding || !conditions[POLY_CONDITION];
    Notes notes = runs_all ? select_all(selector) : select_candidates(selector, row, width, network.outputs);
    step_note_network(network, row, width, conditions, &notes, arguments->scratch);
    memcpy(outputs, network.outputs, HEADS * sizeof *outputs);
    int likeliest = 0;
    for (int note = 0; note < NOTES; note++) {
        outputs[LEVEL][note] = LEVEL_UNIT_DB * outputs[LEVEL][note] + peak_db;
        likeliest = outputs[FRAME][note] > outputs[FRAME][likeliest] ? note : likeliest;
    }
    update_skipper(skipper, outputs);
    give(arguments, hops);
    give(arguments, peak_db);
    give(arguments, likeliest);
}
