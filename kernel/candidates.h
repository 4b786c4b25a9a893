// The twin of plugins/detectors/default/networks/candidates.py.
#pragma once

#include "notes.h"

enum { OLDEST_NOTES = 4, LIKELIEST_NOTES = 9, FEWEST_NOTES = 24 };
static const float DORMANT_PROBABILITY = 0.003f;

typedef struct {
    int weight_count;
    const float *weights;
    const uint16_t *feature_indices;
    float *dormant_steps;
} CandidateSelector;

// A note is chosen if fewer than `count` dormant ones come before it. Counting them vectorises, as sorting does not.
static void choose_more(int32_t *is_chosen, const float *priorities, int count) {
    enum { PADDED_NOTES = 96 }; // a whole number of vectors
    float dormant[PADDED_NOTES] = {0};
    int32_t before[PADDED_NOTES] = {0};
    for (int note = 0; note < NOTES; note++)
        dormant[note] = is_chosen[note] ? -INFINITY : priorities[note];
    for (int other = 0; other < NOTES; other++)
        for (int note = 0; note < PADDED_NOTES; note++)
            before[note] += (dormant[other] > dormant[note]) | ((dormant[other] == dormant[note]) & (other < note));
    for (int note = 0; note < NOTES; note++)
        is_chosen[note] |= before[note] < count;
}

static CandidateSelector take_candidate_selector(Arguments *arguments) {
    CandidateSelector selector = {.weight_count = peek(arguments).size};
    selector.weights = take_input(arguments, selector.weight_count);
    selector.feature_indices = take_indices(arguments, (int64_t)NOTES * selector.weight_count);
    selector.dormant_steps = take_output(arguments, NOTES);
    return selector;
}

static Notes select_all(CandidateSelector selector) {
    Notes notes = {.count = NOTES};
    for (int note = 0; note < NOTES; note++)
        notes.indices[note] = note, selector.dormant_steps[note] = 0;
    return notes;
}

static Notes select_candidates(CandidateSelector selector, const float *features, int width, float (*outputs)[NOTES]) {
    int32_t is_chosen[NOTES], count = 0;
    for (int note = 0; note < NOTES; note++) {
        is_chosen[note] = MAX(outputs[ONSET][note], outputs[FRAME][note]) > DORMANT_PROBABILITY;
        selector.dormant_steps[note]++;
    }
    choose_more(is_chosen, selector.dormant_steps, OLDEST_NOTES);
    float scores[NOTES] = {0};
    for (int i = 0; i < selector.weight_count; i++) {
        float read[NOTES];
        gather(features, width, selector.feature_indices + i * NOTES, NOTES, read);
        for (int note = 0; note < NOTES; note++)
            scores[note] += selector.weights[i] * read[note];
    }
    for (int note = 0; note < NOTES; note++)
        count += is_chosen[note];
    int wanted = MAX(count + LIKELIEST_NOTES, FEWEST_NOTES);
    choose_more(is_chosen, scores, (wanted + BLOCK - 1) / BLOCK * BLOCK - count);

    Notes notes = {0};
    for (int note = 0; note < NOTES; note++)
        if (is_chosen[note])
            notes.indices[notes.count++] = note, selector.dormant_steps[note] = 0;
    return notes;
}
